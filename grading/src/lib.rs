//! Grading a class. It is part of the `schedlab` command, and no public API.
//!
//! `intake` finds each student's sources. The examiner gives them their marks: what passed, which
//! rules were broken, and which traces differ. Scores come from the marks, the rubric, the review
//! decisions and the overrides, so none of the last three ever needs a second run.

#![doc(hidden)]
#![forbid(unsafe_code)]

mod by_hand;
mod class;
mod copying;
mod cost;
mod differences;
mod enrol;
mod examiner;
mod files;
mod folder;
mod grade;
mod intake;
mod late;
mod marking;
mod overrides;
mod reports;
mod reviews;
mod roll;
mod roster;
pub mod rubric;
mod salvage;
mod score;
mod subject;
mod work;

pub use class::Class;
pub use differences::Difference;
pub use folder::Folder;
pub use grade::{Grading, preview};
pub use marking::Progress;
pub use reports::join_term;
pub use reviews::{Reviews, Ruling};
use sched_judge::{Case, Verdict, hunt};
pub use work::Work;
