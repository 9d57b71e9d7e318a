//! From addresses in a kernel to functions, files and lines.

use std::{cell::OnceCell, fmt, path::Path};

use addr2line::{Loader, Location};
use sched_locale::tr_write;
use serde::{Deserialize, Serialize};

use super::Solution;
use crate::build::SOURCES;

/// The section in which the linker's script puts the code of a solution.
const SOLUTION_CODE: &[u8] = b".solution_code";

/// One call of a backtrace.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    /// The function that it is in.
    pub function: String,
    /// Its file, its line and the code there, if it is in the solution and not in our library.
    pub source: Option<(String, u32, String)>,
}

impl Place {
    /// Whether it is in the solution, and not in Pintos's library or ours.
    pub fn is_own(&self) -> bool {
        self.source.as_ref().is_some_and(|(file, ..)| is_own(file))
    }
}

fn is_own(file: &str) -> bool {
    !file.starts_with("lib/")
}

/// The start of some code of the solution's own, and its line.
pub struct LineStart {
    /// The address of its first instruction.
    pub address: u32,
    /// The file and the number of the line.
    pub line: (String, u32),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.source {
            Some((file, line, code)) => tr_write!(f, "{} at {file}:{line}: {code}", self.function),
            None => tr_write!(f, "{} in schedlab's library", self.function),
        }
    }
}

/// The debugging information of an image, which is read when it is first needed.
pub struct Symbols<'a> {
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

    fn loader(&self) -> Option<&Loader> {
        self.loader
            .get_or_init(|| Loader::new(self.image).ok())
            .as_ref()
    }

    /// The calls at these `addresses` that are in the solution's own files.
    pub fn own_calls(&self, addresses: &[u32]) -> Vec<Place> {
        let mut places = Vec::new();
        for &address in addresses {
            self.add_calls_at(address, &mut places);
        }
        places.retain(Place::is_own);
        places
    }

    /// Each piece of code in the solution's own files that the kernel could call, in the order of their addresses.
    pub fn line_starts(&self) -> Vec<LineStart> {
        let rows = self.loader().and_then(|loader| {
            let code = loader.get_section_range(SOLUTION_CODE)?;
            loader.find_location_range(code.begin, code.end).ok()
        });
        let start = |(address, length, location): (u64, u64, Location<'_>)| {
            let (file, line) = (within_sources(location.file?)?, location.line?);
            (length > 0 && is_own(&file) && self.solution.files.contains_key(&file)).then_some(
                LineStart {
                    address: address as u32,
                    line: (file, line),
                },
            )
        };
        let mut starts: Vec<LineStart> = rows.into_iter().flatten().filter_map(start).collect();
        starts.sort_by_key(|start| start.address);
        starts.dedup_by_key(|start| start.address);
        starts
    }

    /// Adds the calls in C at `address` to `places`, but for those that only drive the solution. It says
    /// whether one of them runs an interrupt handler.
    pub(super) fn add_calls_at(&self, address: u32, places: &mut Vec<Place>) -> bool {
        let mut frames = self
            .loader()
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
