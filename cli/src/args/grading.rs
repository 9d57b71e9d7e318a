//! The flags of `grade`, `review` and `term`.

use std::path::PathBuf;

use clap::{Args, value_parser};

use super::MachineName;

#[derive(Args)]
pub(crate) struct Grade {
    /// Submissions: a folder or an archive for each student, who is named after it
    #[arg(value_name = "SUBMISSION")]
    pub(crate) submissions: Vec<PathBuf>,
    /// A whole download, folder or zip, from Canvas, Moodle, Blackboard, Gradescope or GitHub Classroom, or named ID_NAME
    #[arg(long, value_name = "PATH")]
    pub(crate) class: Vec<PathBuf>,
    /// The gradebook's list of students, as CSV [default: as last time]
    #[arg(long, value_name = "FILE")]
    pub(crate) roster: Option<PathBuf>,
    /// The roster's encoding, such as gbk or windows-1252 [default: what the file shows]
    #[arg(long, value_name = "NAME", requires = "roster")]
    pub(crate) encoding: Option<String>,
    /// A list of the students with a column for their teams, as CSV, such as Canvas's export of a group set [default: as last time]
    #[arg(long, value_name = "FILE")]
    pub(crate) teams: Option<PathBuf>,
    /// The gradebook's name or number for the assignment [default: as last time, or the rubric's title]
    #[arg(long, value_name = "NAME")]
    pub(crate) assignment: Option<String>,
    /// A rubric file, or a built-in one, such as thorough, or pintos for trees in C; `schedlab list` has all [default: as last time, or lab]
    #[arg(long)]
    pub(crate) rubric: Option<PathBuf>,
    /// The course's own Pintos tree, for the files that a hand-in in C lacks [default: as last time]
    #[arg(long, value_name = "DIR")]
    pub(crate) base: Option<PathBuf>,
    /// Where the results go; grading again adds to them
    #[arg(long, value_name = "DIR", default_value = "grades")]
    pub(crate) out: PathBuf,
    /// The file of review decisions [default: as last time, or reviews.toml]
    #[arg(long, value_name = "FILE")]
    pub(crate) reviews: Option<PathBuf>,
    /// Take a student out of the results, by name or id
    #[arg(long, value_name = "STUDENT")]
    pub(crate) remove: Vec<String>,
    /// Let a submission take the place of one of the same name from elsewhere, or what looks like another hand-in replace this one
    #[arg(long)]
    pub(crate) replace: bool,
    /// Gradescope's submission_metadata.json, which says how late the submission is
    #[arg(long, value_name = "FILE", requires = "submissions")]
    pub(crate) metadata: Option<PathBuf>,
    /// Also write each student's own files and the starter there, for MOSS, JPlag or Dolos
    #[arg(long, value_name = "DIR")]
    pub(crate) export_sources: Option<PathBuf>,
    /// Where to run the cases
    #[arg(long, value_enum, ignore_case = true, default_value = "sim")]
    pub(crate) machine: MachineName,
    /// How many submissions to grade at once [default: one for each CPU]
    #[arg(long, short, value_parser = value_parser!(u16).range(1..=1024))]
    pub(crate) jobs: Option<u16>,
}

#[derive(Args)]
#[command(
    after_help = "With no flag, it asks about each undecided difference, or lists them if there is no terminal."
)]
pub(crate) struct Review {
    /// The folder that `schedlab grade` wrote
    #[arg(long, value_name = "DIR", default_value = "grades")]
    pub(crate) out: PathBuf,
    /// The file of review decisions [default: the one used in grading]
    #[arg(long, value_name = "FILE")]
    pub(crate) reviews: Option<PathBuf>,
    /// Show every difference, decided or not, and ask nothing
    #[arg(long, conflicts_with_all = ["accept", "reject", "ask"])]
    pub(crate) list: bool,
    /// Group the differences by cause, as a rubric with a referee always does
    #[arg(long)]
    pub(crate) by_cause: bool,
    /// Add the decisions in these review files
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub(crate) merge: Vec<PathBuf>,
    /// Ask, even if standard input is not a terminal
    #[arg(long, conflicts_with_all = ["accept", "reject"])]
    pub(crate) ask: bool,
    /// Accept the differences with these ids, or waive the rules with these names
    #[arg(long, value_name = "ID", num_args = 1..)]
    pub(crate) accept: Vec<String>,
    /// Reject the differences with these ids
    #[arg(long, value_name = "ID", num_args = 1.., requires = "comment")]
    pub(crate) reject: Vec<String>,
    /// What the students are told
    #[arg(long, value_name = "TEXT")]
    pub(crate) comment: Option<String>,
}

#[derive(Args)]
pub(crate) struct Term {
    /// The folders that `schedlab grade` wrote, one for each hand-in
    #[arg(value_name = "DIR", required = true)]
    pub(crate) folders: Vec<PathBuf>,
    /// What each counts for, in their order, such as 20,20,30,30 [default: all alike]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub(crate) weights: Vec<f64>,
    /// The gradebook to write
    #[arg(long, value_name = "FILE", default_value = "term.csv")]
    pub(crate) out: PathBuf,
}
