//! From the tables of a file to a [`Program`].

use std::{
    format,
    ops::{Range, RangeInclusive},
    prelude::rust_2024::*,
    sync::Arc,
};

use sched_core::{MAX_CPUS, Priority, Tick};
use toml::Spanned;
use unicode_width::UnicodeWidthStr;

use super::{
    Diagnostic, Mistake, Scenario, Source,
    arithmetic::{in_range, parse_expr, parse_text},
    names::{Namespace, render},
    schema::{File, Number, ThreadTable},
    statements::{Body, Shared},
};
use crate::{
    Problem, Program,
    expr::{Expr, Term},
    program::{Group, MAX_THREADS, Piece},
    program::{NATURAL, NICES, POSITIVE, PRIORITIES},
};

const STEPS_PER_TICK: u64 = 2_000_000;
/// Added for each thread, since they may all have something to do on one tick.
const STEPS_PER_THREAD: u64 = 64;
const MAX_STEPS_PER_TICK: i64 = 1_000_000_000;
const TICKETS: RangeInclusive<i64> = 1..=65_536;

pub(super) fn compile(source: Source) -> Result<Scenario, Diagnostic> {
    let file: File = source.parse_toml()?;
    let mut compiler = Compiler {
        text: source.text(),
        shared: Shared::default(),
        arrivals: Vec::new(),
        name_width: 0,
        line: (0, 1),
    };
    let program = compiler
        .program(&file)
        .map_err(|mistake| source.explain(&mistake))?;
    let Compiler {
        shared, name_width, ..
    } = compiler;
    let owned = |names: &Namespace| names.in_order().into_iter().map(String::from).collect();
    Ok(Scenario {
        title: file.title.map(|title| title.trim().into()),
        settings: file.policy,
        program,
        expect: file.expect,
        locks: owned(&shared.locks),
        semaphores: owned(&shared.semaphores),
        condvars: owned(&shared.condvars),
        exercise: None,
        name_width,
        source,
    })
}

struct Compiler<'a> {
    text: &'a str,
    shared: Shared,
    arrivals: Vec<(Tick, u32)>,
    name_width: usize,
    /// An offset and its line, so that lines are counted only once.
    line: (usize, u32),
}

impl Compiler<'_> {
    fn program(&mut self, file: &File) -> Result<Program, Mistake> {
        if file.thread.is_empty() {
            return Err(Mistake::new(0..0, "the scenario has no threads")
                .help("add a `[[thread]]` table with a `name` and `steps`"));
        }
        if let Some(cpus) = &file.policy.cpus {
            in_range(
                cpus.value.try_into().unwrap_or(i64::MAX),
                1..=MAX_CPUS as i64,
                cpus.span.clone(),
            )?;
        }
        let counts = counts(&file.thread)?;
        self.shared.threads.reserve(counts.iter().sum());
        // All threads first: a step may spawn one that comes later.
        let mut groups = Vec::with_capacity(counts.len());
        for (table, &count) in file.thread.iter().zip(&counts) {
            groups.push(self.declare(table, count)?);
        }
        for (table, group) in file.thread.iter().zip(&mut groups) {
            self.add_steps(table, group)?;
        }
        self.arrivals.sort_unstable();
        self.arrivals.shrink_to_fit();
        let steps_per_tick = match &file.limits.steps_per_tick {
            Some(limit) => in_range(
                (*limit.get_ref()).try_into().unwrap_or(i64::MAX),
                1..=MAX_STEPS_PER_TICK,
                limit.span(),
            )? as u64,
            None => STEPS_PER_TICK + STEPS_PER_THREAD * u64::from(self.shared.threads.len()),
        };
        let last_tick = file
            .limits
            .ticks
            .into_iter()
            .chain(file.limits.duration)
            .fold(i64::MAX as u64, u64::min);
        let locks = super::ceilings::of_locks(&groups, &self.shared.locks, &file.ceilings)?;
        Ok(Program {
            groups: groups.into_iter().map(Arc::new).collect(),
            arrivals: core::mem::take(&mut self.arrivals),
            semaphores: self.semaphore_counts(file)?,
            locks,
            condvars: self.shared.condvars.len(),
            timers: self.shared.timers.len(),
            first_pick: Tick(0),
            admission: None,
            last_tick: Tick(last_tick),
            has_duration: file.limits.duration == Some(last_tick),
            steps_per_tick,
        })
    }

    /// A count that no step uses is harmless, unless a step has the name in another letter case.
    fn semaphore_counts(&self, file: &File) -> Result<Vec<u64>, Mistake> {
        let names = &self.shared.semaphores;
        let mut counts = std::vec![0; names.len() as usize];
        for (name, count) in &file.semaphores {
            if let Some(index) = names.get(name.trim()) {
                counts[index as usize] = *count.get_ref();
            } else if let Some(used) = names
                .in_order()
                .into_iter()
                .find(|used| used.eq_ignore_ascii_case(name))
            {
                let mistake =
                    Mistake::new(count.span(), format!("no step uses the semaphore `{name}`"));
                return Err(mistake.suggest(name, [used]));
            }
        }
        Ok(counts)
    }

    /// Everything of a `[[thread]]` but its steps.
    fn declare(&mut self, table: &ThreadTable, count: u32) -> Result<Group, Mistake> {
        let first = self.shared.threads.len();
        let written = table.name.get_ref();
        let indent = written.len() - written.trim_start().len();
        let mut name = parse_text(written.trim(), indent, &["i".into()], &[])
            .map_err(|mistake| self.locate(mistake, &table.name))?;
        if table.count.is_some()
            && !name.is_empty()
            && name.iter().all(|piece| matches!(piece, Piece::Literal(_)))
        {
            name.push(Piece::Value(Expr::Terms(std::vec![Term::Variable(0)])));
        }
        let mut rendered = String::new();
        for copy in 0..count {
            render(&name, &|_| copy.into(), &mut rendered, &table.name.span())?;
            if !self.shared.threads.add(&rendered) {
                return Err(Mistake::new(
                    table.name.span(),
                    format!("two threads are named `{rendered}`"),
                ));
            }
            self.name_width = self.name_width.max(rendered.width());
        }
        let spawned = self.add_arrivals(table, first, count)?;
        self.shared
            .spawnable
            .resize((first + count) as usize, spawned);
        let deadline = if table.deadline.is_some() {
            &table.deadline
        } else {
            &table.period
        };
        Ok(Group {
            name,
            first,
            count,
            priority: self
                .field(&table.priority, count, PRIORITIES)?
                .unwrap_or(Expr::Constant(Priority::DEFAULT.into())),
            nice: self.field(&table.nice, count, NICES)?,
            tickets: self.field(&table.tickets, count, TICKETS)?,
            deadline: self.field(deadline, count, POSITIVE)?,
            cpus: table.cpus.as_ref().map_or(Ok(u64::MAX), affinity)?,
            is_batch: table.batch.unwrap_or(false),
            real_time_slice: table.real_time_slice.unwrap_or(0),
            depth: 0,
            steps: Vec::new(),
        })
    }

    /// Returns whether the threads are spawned instead.
    fn add_arrivals(
        &mut self,
        table: &ThreadTable,
        first: u32,
        count: u32,
    ) -> Result<bool, Mistake> {
        if let Some(start) = &table.start
            && let Number::Text(word) = start.get_ref()
            && super::nearest(word.trim(), ["spawn"]).is_some()
        {
            return match word.trim().eq_ignore_ascii_case("spawn") {
                true => Ok(true),
                false => Err(
                    Mistake::new(start.span(), format!("unknown start `{word}`"))
                        .suggest(word, ["spawn"]),
                ),
            };
        }
        let start = self
            .field(&table.start, count, NATURAL)?
            .unwrap_or(Expr::Constant(0));
        self.arrivals.extend(
            (0..count).map(|copy| (Tick(start.for_copy(copy).unwrap_or(0) as u64), first + copy)),
        );
        Ok(false)
    }

    fn add_steps(&mut self, table: &ThreadTable, group: &mut Group) -> Result<(), Mistake> {
        let period = self.field(&table.period, group.count, POSITIVE)?;
        let jobs = match (self.field(&table.jobs, group.count, POSITIVE)?, period) {
            (Some(jobs), Some(period)) => Some((jobs, period)),
            (None, None) => group
                .deadline
                .as_ref()
                .map(|_| (Expr::Constant(1), Expr::Constant(1))),
            _ => {
                let span = table
                    .period
                    .as_ref()
                    .or(table.jobs.as_ref())
                    .map_or(0..0, Spanned::span);
                return Err(Mistake::new(
                    span,
                    "a periodic thread needs both `period` and `jobs`",
                ));
            }
        };
        let no_steps = Spanned::new(table.name.span(), String::new());
        let steps = table.steps.as_ref().unwrap_or(&no_steps);
        let first_line = self.line_of(self.content_start(steps.span()));
        let compiled =
            Body::new(&mut self.shared, group.count).compile(steps.get_ref(), first_line, jobs);
        (group.steps, group.depth) = compiled.map_err(|mistake| self.locate(mistake, steps))?;
        Ok(())
    }

    /// Parses a number of a `[[thread]]`, and checks it for every copy.
    fn field(
        &self,
        field: &Option<Spanned<Number>>,
        count: u32,
        range: RangeInclusive<i64>,
    ) -> Result<Option<Expr>, Mistake> {
        let Some(field) = field else { return Ok(None) };
        let expr = match field.get_ref() {
            Number::Integer(value) => Expr::Constant(*value),
            Number::Text(text) => parse_expr(text, 0, &["i".into()]).map_err(|mistake| {
                self.locate(mistake, &Spanned::new(field.span(), text.clone()))
            })?,
        };
        for copy in 0..if matches!(expr, Expr::Constant(_)) {
            1
        } else {
            count
        } {
            expr.for_copy(copy)
                .and_then(|value| Problem::check(value, range.clone()))
                .map_err(|problem| {
                    let which = if matches!(expr, Expr::Constant(_)) {
                        String::new()
                    } else {
                        format!("with i = {copy}, ")
                    };
                    Mistake::new(field.span(), format!("{which}{problem}"))
                })?;
        }
        Ok(Some(expr))
    }

    /// Where the value of the string at `span` begins.
    fn content_start(&self, span: Range<usize>) -> usize {
        let written = &self.text[span.clone()];
        let multi_line = written
            .strip_prefix("\"\"\"")
            .or(written.strip_prefix("'''"));
        match multi_line {
            Some(content) => span.start + 3 + usize::from(content.starts_with('\n')),
            None => span.start + 1,
        }
    }

    fn line_of(&mut self, offset: usize) -> u32 {
        let (known, line) = if self.line.0 <= offset {
            self.line
        } else {
            (0, 1)
        };
        let newlines = self
            .text
            .as_bytes()
            .get(known..offset)
            .unwrap_or_default()
            .iter()
            .filter(|&&byte| byte == b'\n');
        self.line = (offset, line + newlines.count() as u32);
        self.line.1
    }

    /// Moves a mistake from its place in a string's value to its place in the file.
    fn locate(&self, mistake: Mistake, string: &Spanned<String>) -> Mistake {
        let start = self.content_start(string.span());
        let written = self.text.get(start..string.span().end).unwrap_or_default();
        let has_escapes = !written.starts_with(string.get_ref().as_str());
        let place = |offset: usize| {
            start
                + if has_escapes {
                    written_offset(written, offset)
                } else {
                    offset
                }
        };
        let span = mistake.span();
        mistake.at(place(span.start)..place(span.end))
    }
}

/// A thread's `cpus`, with a bit for each.
fn affinity(cpus: &Spanned<Vec<Spanned<i64>>>) -> Result<u64, Mistake> {
    if cpus.get_ref().is_empty() {
        return Err(Mistake::new(cpus.span(), "a thread needs at least one CPU"));
    }
    let bit = |cpu: &Spanned<i64>| {
        in_range(*cpu.get_ref(), 0..=MAX_CPUS as i64 - 1, cpu.span()).map(|cpu| 1 << cpu)
    };
    cpus.get_ref()
        .iter()
        .try_fold(0, |mask: u64, cpu| Ok(mask | bit(cpu)?))
}

/// Where byte `offset` of a string's value stands in `written`, which has escapes.
fn written_offset(written: &str, offset: usize) -> usize {
    let (mut position, mut decoded) = (0, 0);
    loop {
        let rest = written.get(position..).unwrap_or_default();
        let code_point = |digits: usize| {
            rest.get(2..2 + digits)
                .and_then(|hex| u32::from_str_radix(hex, 16).ok())
        };
        let escape = |digits: usize| {
            (
                2 + digits,
                code_point(digits)
                    .and_then(char::from_u32)
                    .map_or(1, char::len_utf8),
            )
        };
        let (length, yields) = match rest.as_bytes() {
            [] => return position,
            [b'\\', b' ' | b'\t' | b'\n', ..] => (
                rest.len() - rest[1..].trim_start_matches([' ', '\t', '\n']).len(),
                0,
            ),
            _ if decoded >= offset => return position,
            [b'\\', b'x', ..] => escape(2),
            [b'\\', b'u', ..] => escape(4),
            [b'\\', b'U', ..] => escape(8),
            [b'\\', ..] => (2, 1),
            _ => (rest.ceil_char_boundary(1), rest.ceil_char_boundary(1)),
        };
        position += length;
        decoded += yields;
    }
}

/// Each table's `count`, checked before any memory is spent on the copies.
fn counts(tables: &[ThreadTable]) -> Result<Vec<u32>, Mistake> {
    let mut total: i64 = 0;
    let checked = tables.iter().map(|table| {
        let (count, span) = table
            .count
            .as_ref()
            .map_or((1, table.name.span()), |count| {
                (*count.get_ref(), count.span())
            });
        total = total.saturating_add(in_range(count, POSITIVE, span.clone())?);
        if total > MAX_THREADS.into() {
            return Err(Mistake::new(
                span,
                format!("the file is over the limit of {MAX_THREADS} threads"),
            ));
        }
        Ok(count as u32)
    });
    checked.collect()
}
