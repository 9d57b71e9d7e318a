//! Parses a thread's `steps`. Spans here count from the start of that string.

use std::{
    format,
    ops::{Range, RangeInclusive},
    prelude::rust_2024::*,
    vec,
};

use super::{
    Mistake,
    arithmetic::{READINGS, is_word_char, parse_in_range, parse_text},
    names::{Expansion, Namespace},
};
use crate::{
    expr::Expr,
    program::{MAX_DEPTH, Name, Op, Step},
    program::{NATURAL, NICES, POSITIVE, PRIORITIES},
};

const MAX_STEPS: usize = 1_000_000;
const ANY: RangeInclusive<i64> = i64::MIN..=i64::MAX;

/// Each step's word, and how it is written.
const USAGE: [(&str, &str); 23] = [
    ("work", "work TICKS"),
    ("work_until", "work_until TICK"),
    ("sleep", "sleep TICKS"),
    ("sleep_until", "sleep_until TICK"),
    ("work_for", "work_for TICKS"),
    ("period", "period TIMER TICKS"),
    ("fixed_period", "fixed_period TIMER TICKS"),
    ("io", "io DEVICE TICKS"),
    ("yield", "yield"),
    ("spawn", "spawn THREAD"),
    ("acquire", "acquire LOCK [timeout TICKS]"),
    ("try_acquire", "try_acquire LOCK"),
    ("release", "release LOCK"),
    ("down", "down SEMAPHORE [timeout TICKS]"),
    ("up", "up SEMAPHORE"),
    ("wait", "wait CONDITION LOCK [timeout TICKS]"),
    ("signal", "signal CONDITION LOCK"),
    ("broadcast", "broadcast CONDITION LOCK"),
    ("set_priority", "set_priority PRIORITY"),
    ("set_nice", "set_nice NICE"),
    ("say", "say TEXT"),
    ("repeat", "repeat COUNT [as NAME]"),
    ("end", "end"),
];

/// What the threads of one file share while it is read.
#[derive(Default)]
pub(super) struct Shared {
    pub(super) threads: Namespace,
    /// By thread index, whether it has `start = "spawn"`.
    pub(super) spawnable: Vec<bool>,
    pub(super) locks: Namespace,
    pub(super) semaphores: Namespace,
    pub(super) condvars: Namespace,
    pub(super) timers: Namespace,
    expansions: u64,
    steps: usize,
}

#[derive(Clone, Copy)]
enum Kind {
    Thread,
    Lock,
    Semaphore,
    Condvar,
    Timer,
}

/// What is left of a line.
struct Words<'a> {
    rest: &'a str,
    end: usize,
    usage: &'static str,
}

impl<'a> Words<'a> {
    fn span(&self) -> Range<usize> {
        self.end - self.rest.len()..self.end
    }

    /// The next word; spaces between braces do not end it.
    fn next(&mut self) -> (&'a str, Range<usize>) {
        let mut in_braces = false;
        let length = self.rest.find(|c: char| {
            in_braces = c == '{' || in_braces && c != '}';
            c.is_whitespace() && !in_braces
        });
        self.take(length.unwrap_or(self.rest.len()))
    }

    fn all(&mut self) -> (&'a str, Range<usize>) {
        self.take(self.rest.len())
    }

    fn take(&mut self, length: usize) -> (&'a str, Range<usize>) {
        let start = self.span().start;
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        (taken, start..start + length)
    }

    fn misuse(&self, span: Range<usize>, message: impl Into<String>) -> Mistake {
        Mistake::new(span, message).help(format!("write `{}`", self.usage))
    }
}

/// Compiles the steps of one `[[thread]]`.
pub(super) struct Body<'a> {
    shared: &'a mut Shared,
    steps: Vec<Step>,
    /// The names of the variables, and how many values each takes.
    scope: Vec<String>,
    bounds: Vec<Expr>,
    /// The position and the span of each `repeat` that has not ended.
    open: Vec<(usize, Range<usize>)>,
    depth: usize,
}

impl<'a> Body<'a> {
    pub(super) fn new(shared: &'a mut Shared, copies: u32) -> Self {
        Self {
            shared,
            steps: Vec::new(),
            scope: vec!["i".into()],
            bounds: vec![Expr::Constant(copies.into())],
            open: Vec::new(),
            depth: 0,
        }
    }

    /// Returns the steps and how deep their loops nest. With `jobs`, a count and a period, the
    /// steps are the body of a loop. `first_line` is where `text` begins in the file.
    pub(super) fn compile(
        mut self,
        text: &str,
        first_line: u32,
        jobs: Option<(Expr, Expr)>,
    ) -> Result<(Vec<Step>, u8), Mistake> {
        if let Some((count, _)) = &jobs {
            let op = self.open_loop(count.clone(), "job".into(), 0..0);
            self.steps.push(Step {
                op,
                line: first_line,
            });
        }
        let outermost = self.open.len();
        let mut offset = 0;
        for (line, whole) in (first_line..).zip(text.split('\n')) {
            let code = whole.split('#').next().unwrap_or_default().trim_end();
            let mut words = Words {
                rest: code.trim_start(),
                end: offset + code.len(),
                usage: "",
            };
            offset += whole.len() + 1;
            if !words.rest.is_empty() {
                let op = self.statement(&mut words, outermost)?;
                self.steps.push(Step { op, line });
            }
        }
        if let Some((_, span)) = self.open[outermost..].last() {
            return Err(Mistake::new(span.clone(), "this `repeat` has no `end`"));
        }
        if let Some((_, period)) = jobs {
            self.steps.push(Step {
                op: Op::EndJob { period },
                line: first_line,
            });
            let op = self.close_loop();
            self.steps.push(Step {
                op,
                line: first_line,
            });
        }
        self.steps.shrink_to_fit();
        Ok((self.steps, self.depth as u8))
    }

    fn statement(&mut self, words: &mut Words<'_>, outermost: usize) -> Result<Op, Mistake> {
        let (word, span) = words.next();
        let Some(&(keyword, usage)) = USAGE
            .iter()
            .find(|(keyword, _)| keyword.eq_ignore_ascii_case(word))
        else {
            return Err(Mistake::new(span, format!("unknown step `{word}`"))
                .suggest(word, USAGE.map(|(keyword, _)| keyword)));
        };
        words.usage = usage;
        self.shared.steps += 1;
        if self.shared.steps > MAX_STEPS {
            return Err(Mistake::new(
                span,
                format!("the file is over the limit of {MAX_STEPS} steps"),
            ));
        }
        let op = match keyword {
            "work" => Op::Work(self.number(words, NATURAL)?),
            "work_until" => Op::WorkUntil(self.number(words, ANY)?),
            "sleep" => Op::Sleep(self.number(words, ANY)?),
            "sleep_until" => Op::SleepUntil(self.number(words, ANY)?),
            "work_for" => Op::WorkFor(self.number(words, NATURAL)?),
            "period" | "fixed_period" => Op::Period {
                timer: self.name(words, Kind::Timer)?,
                ticks: self.number(words, NATURAL)?,
                is_fixed: keyword == "fixed_period",
            },
            "io" => Op::Io {
                device: self.name(words, Kind::Timer)?,
                ticks: self.number(words, NATURAL)?,
            },
            "yield" => Op::Yield,
            "spawn" => Op::Spawn(self.name(words, Kind::Thread)?),
            "acquire" => Op::Acquire {
                lock: self.name(words, Kind::Lock)?,
                timeout: self.timeout(words)?,
            },
            "try_acquire" => Op::TryAcquire(self.name(words, Kind::Lock)?),
            "release" => Op::Release(self.name(words, Kind::Lock)?),
            "down" => Op::Down {
                semaphore: self.name(words, Kind::Semaphore)?,
                timeout: self.timeout(words)?,
            },
            "up" => Op::Up(self.name(words, Kind::Semaphore)?),
            "wait" => Op::Wait {
                condvar: self.name(words, Kind::Condvar)?,
                lock: self.name(words, Kind::Lock)?,
                timeout: self.timeout(words)?,
            },
            "signal" | "broadcast" => Op::Signal {
                condvar: self.name(words, Kind::Condvar)?,
                lock: self.name(words, Kind::Lock)?,
                all: keyword == "broadcast",
            },
            "set_priority" => Op::SetPriority(self.number(words, PRIORITIES)?),
            "set_nice" => Op::SetNice(self.number(words, NICES)?),
            "say" => {
                let (text, span) = words.all();
                Op::Say(parse_text(text, span.start, &self.scope, &READINGS)?)
            }
            "repeat" if self.open.len() - outermost >= MAX_DEPTH => {
                return Err(Mistake::new(
                    span,
                    format!("loops nest deeper than the limit of {MAX_DEPTH}"),
                ));
            }
            "repeat" => self.repeat(words, span)?,
            _ if self.open.len() == outermost => {
                return Err(Mistake::new(span, "this `end` has no `repeat`"));
            }
            _ => self.close_loop(),
        };
        match words.all() {
            ("", _) => Ok(op),
            (extra, span) => {
                Err(words.misuse(span, format!("unexpected `{extra}` after the step")))
            }
        }
    }

    fn number(&self, words: &mut Words<'_>, range: RangeInclusive<i64>) -> Result<Expr, Mistake> {
        match words.all() {
            ("", span) => Err(words.misuse(span, "this step needs a number")),
            (text, span) => parse_in_range(text, span.start, &self.scope, range),
        }
    }

    fn timeout(&self, words: &mut Words<'_>) -> Result<Option<Expr>, Mistake> {
        match words.next() {
            ("", _) => Ok(None),
            (word, _) if word.eq_ignore_ascii_case("timeout") => {
                self.number(words, POSITIVE).map(Some)
            }
            (word, span) => Err(
                Mistake::new(span, format!("unexpected `{word}` after the step"))
                    .suggest(word, ["timeout"]),
            ),
        }
    }

    fn name(&mut self, words: &mut Words<'_>, kind: Kind) -> Result<Name, Mistake> {
        // Only a thread's name may have spaces in it.
        let (word, span) = if matches!(kind, Kind::Thread) {
            words.all()
        } else {
            words.next()
        };
        if word.is_empty() {
            return Err(words.misuse(span, "this step needs a name here"));
        }
        let text = parse_text(word, span.start, &self.scope, &[])?;
        let Shared {
            threads,
            spawnable,
            locks,
            semaphores,
            condvars,
            timers,
            expansions,
            ..
        } = &mut *self.shared;
        let index_of = &mut |name: &str| match kind {
            Kind::Lock => locks.intern(name, &span),
            Kind::Semaphore => semaphores.intern(name, &span),
            Kind::Condvar => condvars.intern(name, &span),
            Kind::Timer => timers.intern(name, &span),
            Kind::Thread => match threads.get(name) {
                Some(index) if spawnable[index as usize] => Ok(index),
                Some(_) => Err(Mistake::new(
                    span.clone(),
                    format!("`{name}` starts by itself, so it cannot be spawned"),
                )
                .help("give it `start = \"spawn\"`")),
                None => Err(
                    Mistake::new(span.clone(), format!("no thread is named `{name}`"))
                        .suggest(name, threads.in_order()),
                ),
            },
        };
        Expansion {
            text: &text,
            span: span.clone(),
            bounds: &self.bounds,
            spent: expansions,
            index_of,
        }
        .run()
    }

    fn repeat(&mut self, words: &mut Words<'_>, span: Range<usize>) -> Result<Op, Mistake> {
        let (text, whole) = words.all();
        let named = text
            .rsplit_once(char::is_whitespace)
            .and_then(|(before, name)| {
                let (count, keyword) = before.trim_end().rsplit_once(char::is_whitespace)?;
                keyword.eq_ignore_ascii_case("as").then_some((count, name))
            });
        let (count, name) = named.unwrap_or((text, ""));
        let counter = name.to_lowercase();
        let is_taken = self.scope.contains(&counter)
            || ["min", "max"].contains(&&*counter)
            || READINGS.iter().any(|&(word, _)| word == counter);
        if !name.is_empty()
            && (is_taken || name.starts_with(char::is_numeric) || !name.chars().all(is_word_char))
        {
            let mistake = Mistake::new(
                whole.end - name.len()..whole.end,
                format!("`{name}` cannot name this counter"),
            );
            return Err(
                mistake.help("use a word that means nothing else here; `i` is the copy index")
            );
        }
        let count = self.number(
            &mut Words {
                rest: count,
                end: whole.start + count.len(),
                usage: words.usage,
            },
            NATURAL,
        )?;
        Ok(self.open_loop(count, counter, span))
    }

    fn open_loop(&mut self, count: Expr, counter: String, span: Range<usize>) -> Op {
        let level = self.open.len() as u8;
        self.open.push((self.steps.len(), span));
        self.depth = self.depth.max(self.open.len());
        self.scope.push(counter);
        self.bounds.push(count.clone());
        Op::Repeat {
            count,
            level,
            after: 0,
            releases: false,
        }
    }

    fn close_loop(&mut self) -> Op {
        let (start, _) = self.open.pop().expect("the caller saw an open loop");
        self.scope.pop();
        self.bounds.pop();
        let end = self.steps.len() as u32;
        let has_release = self.steps[start..]
            .iter()
            .any(|step| matches!(step.op, Op::Release(_)));
        if let Op::Repeat {
            after, releases, ..
        } = &mut self.steps[start].op
        {
            (*after, *releases) = (end + 1, has_release);
        }
        Op::End {
            level: self.open.len() as u8,
            body: start as u32 + 1,
        }
    }
}
