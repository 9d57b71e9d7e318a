//! The solution in C of these tests, on a desk.

use crate::{
    c_solutions::{mistakes, solution, write_tree},
    support::{Desk, Done},
};

impl Desk {
    /// A tree with the whole lab done, and these freedoms taken.
    pub(crate) fn tree(&self, folder: &str, choices: &[&str]) {
        write_tree(&self.path(folder), &solution(choices, &[]).unwrap());
    }

    /// A tree with the mistake that `it` describes.
    pub(crate) fn wrong_tree(&self, folder: &str, it: &str) {
        let mistake = mistakes()
            .into_iter()
            .find(|mistake| mistake.it == it)
            .unwrap();
        write_tree(&self.path(folder), &solution(&[], &[&mistake]).unwrap());
    }
}

impl Done {
    /// The rules that a hunt has found broken.
    pub(crate) fn rules(&self) -> Vec<&str> {
        let findings = self.out.lines().filter(|line| line.starts_with("FAIL "));
        findings.filter_map(|line| line.split('`').nth(1)).collect()
    }
}
