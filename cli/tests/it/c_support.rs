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
        self.tree_with_mistakes(folder, &[it]);
    }

    pub(crate) fn tree_with_mistakes(&self, folder: &str, described: &[&str]) {
        let all = mistakes();
        let find = |it: &&str| all.iter().find(|mistake| mistake.it == *it).expect(it);
        let some = Vec::from_iter(described.iter().map(find));
        write_tree(&self.path(folder), &solution(&[], &some).unwrap());
    }
}

impl Done {
    /// The rules that a hunt has found broken.
    pub(crate) fn rules(&self) -> Vec<&str> {
        let findings = self.out.lines().filter(|line| line.starts_with("FAIL "));
        findings.filter_map(|line| line.split('`').nth(1)).collect()
    }
}
