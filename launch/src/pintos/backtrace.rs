//! From the addresses of a crash to functions, files and lines.

use std::{cell::OnceCell, fmt, path::Path};

use addr2line::Loader;
use serde::{Deserialize, Serialize};

use super::Solution;
use crate::build::SOURCES;

/// One call of a backtrace.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    /// The function that it is in.
    pub function: String,
    /// Its file, its line and the code there, if it is in the solution and not in our library.
    pub source: Option<(String, u32, String)>,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.source {
            Some((file, line, code)) => write!(f, "{} at {file}:{line}: {code}", self.function),
            None => write!(f, "{} in schedlab's library", self.function),
        }
    }
}

/// The debugging information of an image, which is read when a crash first needs it.
pub(super) struct Symbols<'a> {
    image: &'a Path,
    solution: &'a Solution,
    loader: OnceCell<Option<Loader>>,
}

impl<'a> Symbols<'a> {
    pub(super) fn of(image: &'a Path, solution: &'a Solution) -> Self {
        Self {
            image,
            solution,
            loader: OnceCell::new(),
        }
    }

    /// Adds the calls in C at `address` to `places`, but for those that only drive the solution. It says
    /// whether one of them runs the timer's handler.
    pub(super) fn add_calls_at(&self, address: u32, places: &mut Vec<Place>) -> bool {
        let loader = self.loader.get_or_init(|| Loader::new(self.image).ok());
        let mut frames = loader
            .as_ref()
            .and_then(|loader| loader.find_frames(address.into()).ok());
        let mut runs_handler = false;
        while let Some(Ok(Some(frame))) = frames.as_mut().map(|frames| frames.next()) {
            let function = frame
                .function
                .as_ref()
                .and_then(|function| function.raw_name().ok());
            let Some((function, location)) = function.zip(frame.location) else {
                continue;
            };
            runs_handler |= function == "schedlab_interrupt";
            let path = location.file.unwrap_or_default();
            if path.ends_with(".rs")
                || function.starts_with("schedlab_")
                || function == "debug_panic"
            {
                continue;
            }
            let source = within_sources(path)
                .zip(location.line)
                .and_then(|(file, line)| {
                    let code = self.solution.quote(&file, line)?.into();
                    Some((file, line, code))
                });
            places.push(Place {
                function: function.into(),
                source,
            });
        }
        runs_handler
    }
}

/// The solution's own name for a path that the compiler has recorded.
fn within_sources(path: &str) -> Option<String> {
    let mut parts: Vec<&str> = Vec::new();
    for part in path.strip_prefix(SOURCES)?.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    Some(parts.join("/"))
}
