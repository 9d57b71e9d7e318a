//! The pairs of mistakes that may have a higher mark than one of them alone.

use std::collections::BTreeSet;

use crate::{Pair, c_solutions::Mistake};

pub(crate) struct Cancelling {
    pub(crate) pair: Pair,
    /// The cases and rules with points that one of the two loses alone, and the pair does not.
    pub(crate) regains: BTreeSet<String>,
}

pub(crate) fn all(mistakes: &[Mistake]) -> Vec<Cancelling> {
    let file: toml_edit::DocumentMut = include_str!("cancelling.toml").parse().unwrap();
    let read = |table: &toml_edit::Table| {
        let texts = |key: &str| {
            let list = table[key].as_array().unwrap().iter();
            list.map(|text| text.as_str().unwrap().to_owned())
        };
        let position = |it: String| mistakes.iter().position(|each| each.it == it).expect(&it);
        let positions: BTreeSet<usize> = texts("mistakes").map(position).collect();
        Cancelling {
            pair: Vec::from_iter(positions).try_into().unwrap(),
            regains: texts("regains").collect(),
        }
    };
    let tables = file["pair"].as_array_of_tables().unwrap();
    tables.iter().map(read).collect()
}
