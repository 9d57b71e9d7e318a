//! When a submission came in, from the file that Gradescope gives an autograder.

use std::path::Path;

use chrono::{DateTime, FixedOffset};
use sched_launch::{Error, Result, intake::read_file};
use serde::Deserialize;

use crate::late::Arrival;

#[derive(Deserialize)]
struct Metadata {
    created_at: DateTime<FixedOffset>,
    assignment: Option<Assignment>,
    #[serde(default)]
    users: Vec<User>,
}

#[derive(Deserialize)]
struct User {
    /// With this student's extension, if they have one.
    assignment: Option<Assignment>,
}

#[derive(Deserialize)]
struct Assignment {
    due_date: Option<DateTime<FixedOffset>>,
}

/// How late it is by Gradescope's own due date, or the latest extension of its authors. With neither, its time.
pub(crate) fn read_arrival(path: &Path) -> Result<Arrival> {
    let metadata: Metadata = serde_json::from_slice(&read_file(path)?)
        .map_err(|error| Error::file("read", path, error))?;
    let assignments = metadata
        .users
        .iter()
        .flat_map(|user| &user.assignment)
        .chain(&metadata.assignment);
    Ok(
        match assignments
            .filter_map(|assignment| assignment.due_date)
            .max()
        {
            Some(due) => Arrival::LateBy((metadata.created_at - due).num_seconds().max(0) as u64),
            None => Arrival::At(metadata.created_at),
        },
    )
}
