//! A test in C that is written as Pintos's own are, with the output that it expects.

use std::path::Path;

use sched_locale::{tr, tr_str};
use sched_workloads::text;

use super::{Solution, syntax::CFile};
use crate::{Error, Result, intake::read_file};

/// The file that is compiled, which includes the test.
pub(crate) const WRAPPER: &str = "schedlab/own-test.c";

/// What a test must print.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expected {
    /// Exactly the lines of one of these.
    OneOf(Vec<Vec<String>>),
    /// The line of `pass`.
    Pass,
}

/// `NAME.c`, and what `NAME.ck` beside it asks for.
#[derive(Clone, Debug)]
pub struct OwnTest {
    /// The name of its file, which begins each line that it prints.
    pub name: String,
    /// Whether it asserts that the MLFQS is in use.
    pub is_for_mlfqs: bool,
    /// What it must print.
    pub expected: Expected,
    function: String,
    code: String,
}

/// What the Perl `script` checks, if that is plain enough to be read off. It is never run.
fn expected_by(script: &str, name: &str) -> Option<Expected> {
    let lines: Vec<&str> = script.lines().map(str::trim_end).collect();
    let is_code = |line: &&str| !line.trim_start().starts_with('#');
    let Some(start) = lines
        .iter()
        .position(|line| is_code(line) && line.contains("check_expected") && line.contains("<<"))
    else {
        return script
            .contains(&format!("'({name}) PASS'"))
            .then_some(Expected::Pass);
    };
    // Options such as IGNORE_EXIT_CODES are for user programs, and change nothing here.
    let (mut rest, mut outputs) = (lines[start + 1..].iter(), Vec::new());
    for opening in lines[start].split("<<").skip(1) {
        let end = opening
            .trim_start_matches(['\'', '"'])
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .next()?;
        let length = rest.as_slice().iter().position(|line| *line == end)?;
        outputs.push(
            rest.by_ref()
                .take(length)
                .map(|&line| line.into())
                .collect(),
        );
        rest.next();
    }
    Some(Expected::OneOf(outputs))
}

impl OwnTest {
    /// Reads the test at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        let (name, code) = (
            path.file_stem().unwrap_or_default().to_string_lossy(),
            text::decode(&read_file(path)?),
        );
        if !name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
        {
            return Err(Error::file(
                "read",
                path,
                tr_str!("the name of a test may have only letters, digits, `-`, `_` and `.`"),
            ));
        }
        let file = CFile::parse(&code);
        let tests: Vec<&str> = file
            .functions()
            .map(|(function, _)| function)
            .filter(|function| function.starts_with("test_"))
            .collect();
        let usual = format!("test_{}", name.replace(['-', '.'], "_"));
        let function = match tests[..] {
            [only] => only.into(),
            _ if tests.contains(&&*usual) => usual,
            _ => {
                return Err(Error::file(
                    "read",
                    path,
                    tr!("it does not define `void {usual} (void)`"),
                ));
            }
        };
        let script = path.with_extension("ck");
        let expected = expected_by(&text::decode(&read_file(&script)?), &name).ok_or_else(|| {
            Error::file("read", &script, tr!("schedlab runs no Perl. It reads `check_expected ([<<'EOF'])` with its lines, or a search for '({name}) PASS'"))
        })?;
        let tight: String = code.split_whitespace().collect();
        let is_for_mlfqs = [
            "ASSERT(thread_mlfqs)",
            "ASSERT(active_sched_policy==SCHED_MLFQS)",
        ]
        .iter()
        .any(|assertion| tight.contains(assertion));
        Ok(Self {
            name: name.into(),
            is_for_mlfqs,
            expected,
            function,
            code,
        })
    }

    /// `solution`, with this test in it.
    pub fn added_to(&self, solution: &Solution) -> Solution {
        let (Self { name, function, .. }, mut files) = (self, solution.files.clone());
        let wrapper = format!(
            "#define SCHEDLAB_TEST_NAME \"{name}\"\n#define SCHEDLAB_TEST_FUNCTION {function}\n#include \"own_test.h\"\n#include \"tests/threads/{name}.c\"\n"
        );
        files.insert(WRAPPER.into(), wrapper.into());
        files.insert(format!("tests/threads/{name}.c"), self.code.clone().into());
        Solution { files, ..*solution }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_of_several_outputs_is_read_up_to_its_own_end() {
        let script = "# check_expected (<<'X')\r\ncheck_expected (IGNORE_EXIT_CODES => 1, [<<'EOF', <<TWO]);\r\n(t) a \r\nEOF\r\n(t) b\n(t) EOF\nTWO\npass;";
        let outputs = vec![vec!["(t) a".into()], vec!["(t) b".into(), "(t) EOF".into()]];
        assert_eq!(expected_by(script, "t"), Some(Expected::OneOf(outputs)));
        assert_eq!(
            expected_by("check_expected ([<<'EOF']);\n(t) a\n", "t"),
            None
        );
        assert_eq!(expected_by("check_alarm (7);", "t"), None);
    }
}
