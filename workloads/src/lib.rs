//! Reads what people have, and makes a scenario of it. It is part of the `schedlab` command, and no public API.

#![doc(hidden)]
#![forbid(unsafe_code)]

pub mod draft;
mod json;
pub mod process_table;
pub mod rt_app;
pub mod sheet;
pub mod text;
mod workbook;

pub use workbook::sheet_names;
