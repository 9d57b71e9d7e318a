//! Grading a class.
//!
//! The examiner gives each submission its marks: what passed, and which traces differ. Scores come
//! from the marks, the rubric and the review decisions, so a decision never needs a second run.

pub(crate) mod class;
mod cost;
pub(crate) mod examiner;
mod feedback;
pub(crate) mod reports;
pub(crate) mod reviews;
pub(crate) mod rubric;
mod score;
