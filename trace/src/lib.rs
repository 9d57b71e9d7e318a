//! All that is derived from the events of a run.
//!
//! A [`Run`] follows the events and keeps each thread's state and totals, but not the events. Give
//! it a [`View`], such as [`Text`], [`Json`], [`Timeline`] or [`Recording`], to see more.

#![forbid(unsafe_code)]

mod answer;
mod comparison;
mod criterion;
mod divergence;
mod ending;
mod exercise;
mod expectations;
mod histogram;
mod jobs;
mod json;
mod layout;
mod line;
mod metrics;
mod pictures;
mod run;
mod streams;
mod text;
mod thread_record;
mod view;

#[doc(hidden)]
pub use answer::Answer;
#[doc(hidden)]
pub use comparison::Series;
pub use comparison::{Comparison, Cost};
#[doc(hidden)]
pub use criterion::Criterion;
pub use divergence::Divergence;
#[doc(hidden)]
pub use divergence::Excerpt;
#[doc(hidden)]
pub use ending::list;
pub use expectations::unmet_expectations;
pub use json::Json;
#[doc(hidden)]
pub use layout::{csv_cell, printable, table};
pub use metrics::{Metrics, Spread};
#[doc(hidden)]
pub use pictures::{Chart, curves_page, picture_data};
pub use pictures::{Timeline, gantt, gantts, html_page, perfetto};
pub use run::{Run, Said};
#[doc(hidden)]
pub use streams::stream;
#[doc(hidden)]
pub use text::Steps;
pub use text::Text;
pub use view::{Item, Recording, View, Viewed};
