//! Turns the names in steps into indices.
//!
//! A name with arithmetic in it is worked out here for every value its variables can take. So a
//! `spawn` of nobody is a mistake in the file, and a running thread never builds a string.

use std::{collections::HashMap, fmt::Write, format, ops::Range, prelude::rust_2024::*, vec};

use super::{Mistake, arithmetic::variables};
use crate::{
    expr::Expr,
    program::{MAX_OBJECTS, Name, NameTable, Piece},
};

/// Evaluations of names in one file.
const MAX_EXPANSIONS: u64 = 5_000_000;
const MAX_NAME_BYTES: usize = 200;

/// The names of one kind of thing, numbered in order of appearance.
#[derive(Default)]
pub(super) struct Namespace(HashMap<Box<str>, u32>);

impl Namespace {
    pub(super) fn len(&self) -> u32 {
        self.0.len() as u32
    }

    pub(super) fn get(&self, name: &str) -> Option<u32> {
        self.0.get(name).copied()
    }

    pub(super) fn reserve(&mut self, more: u32) {
        self.0.reserve(more as usize);
    }

    /// Adds `name`, and says whether it is new.
    pub(super) fn add(&mut self, name: &str) -> bool {
        let index = self.len();
        *self.0.entry(name.into()).or_insert(index) == index
    }

    /// The index of a lock, semaphore or condition variable, which exists by being named.
    pub(super) fn intern(&mut self, name: &str, span: &Range<usize>) -> Result<u32, Mistake> {
        match self.get(name) {
            Some(index) => Ok(index),
            None if self.len() >= MAX_OBJECTS => Err(Mistake::new(
                span.clone(),
                format!("the file is over the limit of {MAX_OBJECTS} names of this kind"),
            )),
            None => {
                self.add(name);
                Ok(self.len() - 1)
            }
        }
    }

    pub(super) fn in_order(&self) -> Vec<&str> {
        let mut names = vec![""; self.0.len()];
        for (name, &index) in &self.0 {
            names[index as usize] = name;
        }
        names
    }
}

/// Fills in a name.
pub(super) fn render(
    text: &[Piece],
    variable: &impl Fn(u8) -> i64,
    name: &mut String,
    span: &Range<usize>,
) -> Result<(), Mistake> {
    name.clear();
    for piece in text {
        match piece {
            Piece::Literal(text) => name.push_str(text),
            Piece::Value(value) => {
                let value = value
                    .eval(variable)
                    .map_err(|problem| Mistake::new(span.clone(), problem.to_string()))?;
                let _ = write!(name, "{value}");
            }
            Piece::Reading(_) => {}
        }
    }
    if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
        let message = format!(
            "a name must be from 1 to {MAX_NAME_BYTES} bytes long, with no control characters"
        );
        return Err(Mistake::new(span.clone(), message));
    }
    Ok(())
}

/// Works out one name for all values of its variables.
pub(super) struct Expansion<'a> {
    pub(super) text: &'a [Piece],
    pub(super) span: Range<usize>,
    /// How many values each variable takes: the thread's `count`, then each enclosing loop's.
    pub(super) bounds: &'a [Expr],
    pub(super) spent: &'a mut u64,
    pub(super) index_of: &'a mut dyn FnMut(&str) -> Result<u32, Mistake>,
}

impl Expansion<'_> {
    pub(super) fn run(mut self) -> Result<Name, Mistake> {
        let holes = self.text.iter().filter_map(|piece| match piece {
            Piece::Value(value) => Some(value),
            _ => None,
        });
        let mut used: Vec<u8> = holes.flat_map(variables).collect();
        let mut name = String::new();
        if used.is_empty() {
            render(self.text, &|_| 0, &mut name, &self.span)?;
            return (self.index_of)(&name).map(Name::Fixed);
        }
        // A loop that does not run for some copy keeps its names from being needed.
        used.extend(self.bounds.iter().flat_map(variables));
        used.sort_unstable();
        used.dedup();
        let mut table = NameTable {
            variables: used,
            ..NameTable::default()
        };
        self.visit(&mut Vec::new(), &mut table, &mut name)?;
        Ok(Name::Table(Box::new(table)))
    }

    fn visit(
        &mut self,
        values: &mut Vec<u32>,
        table: &mut NameTable,
        name: &mut String,
    ) -> Result<(), Mistake> {
        let variable = |index: u8| i64::from(values[usize::from(index)]);
        let Some(bound) = self.bounds.get(values.len()) else {
            render(self.text, &variable, name, &self.span)?;
            table.indices.push((self.index_of)(name)?);
            table.keys.extend(
                table
                    .variables
                    .iter()
                    .map(|&index| values[usize::from(index)]),
            );
            return Ok(());
        };
        // A count that cannot be worked out stops the thread before it gets here.
        let count = bound.eval(&variable).unwrap_or(0).max(0) as u64;
        let matters = table.variables.contains(&(values.len() as u8));
        let count = if matters { count } else { count.min(1) };
        *self.spent = self.spent.saturating_add(count);
        if *self.spent > MAX_EXPANSIONS {
            let message = format!(
                "names with arithmetic are over the limit of {MAX_EXPANSIONS} values in one file"
            );
            return Err(Mistake::new(self.span.clone(), message));
        }
        for value in 0..count as u32 {
            values.push(value);
            self.visit(values, table, name)?;
            values.pop();
        }
        Ok(())
    }
}
