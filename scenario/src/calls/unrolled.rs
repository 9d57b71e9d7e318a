//! From a scenario to its calls: loops are unrolled, and arithmetic is done.

use std::{collections::BTreeSet, fmt, format, prelude::rust_2024::*, vec};

use sched_core::{Priority, Tick};

use super::{Call, MOST_THREADS, MOST_TICKS, Readings, Routine, TestProgram};
use crate::{
    Problem, Program, Script,
    expr::Expr,
    program::{NATURAL, NICES, Op, PRIORITIES, Piece, Reading},
    steps::{follow_loop, write_hundredths},
};

/// The most steps that are gone through, over all threads.
const MOST_STEPS: usize = 1_000_000;

/// A test program, and what the host needs to tell of its run.
pub struct Unrolled {
    pub program: TestProgram,
    /// The routines from this one on are in no file. There is one if threads arrive by themselves,
    /// since in Pintos some thread must create them.
    pub declared_routines: u32,
    /// Whether the last tick is the scenario's `duration`, and so no limit.
    pub has_duration: bool,
    lines: Vec<Vec<Piece>>,
}

/// Why a scenario cannot be run on a solution in C.
#[derive(Debug)]
pub struct Unsupported {
    line: Option<u32>,
    cause: String,
}

impl fmt::Display for Unsupported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line
            .map_or(Ok(()), |line| write!(f, "line {line}: "))?;
        f.write_str(&self.cause)
    }
}

impl From<Problem> for Unsupported {
    fn from(problem: Problem) -> Self {
        problem.to_string().as_str().into()
    }
}

impl From<&str> for Unsupported {
    fn from(cause: &str) -> Self {
        Self {
            line: None,
            cause: cause.into(),
        }
    }
}

/// The calls of one routine, as they are put together.
#[derive(Default)]
struct RoutineBuilder {
    calls: Vec<Call>,
    held: BTreeSet<u32>,
    /// Each `try_acquire` whose release has not come: its position, and the locks held before it.
    tries: Vec<(usize, BTreeSet<u32>)>,
}

impl RoutineBuilder {
    /// A misuse would crash even a right solution, so it is refused here, on any path.
    fn push(&mut self, call: Call) -> Result<(), Unsupported> {
        if let Call::TryAcquire { .. } = call {
            self.tries.push((self.calls.len(), self.held.clone()));
        }
        self.calls.push(call);
        let misuse = match call {
            Call::Acquire(lock) | Call::TryAcquire { lock, .. } if !self.held.insert(lock) => {
                "the thread takes a lock that it holds already"
            }
            Call::Release(lock) if self.held.remove(&lock) => return self.end_try(lock),
            Call::Release(lock)
            | Call::Wait { lock, .. }
            | Call::Signal { lock, .. }
            | Call::Broadcast { lock, .. }
                if !self.held.contains(&lock) =>
            {
                "the thread does not hold that lock"
            }
            Call::Exit if !self.held.is_empty() => "a thread ends while it holds a lock",
            _ => return Ok(()),
        };
        Err(misuse.into())
    }

    fn end_try(&mut self, released: u32) -> Result<(), Unsupported> {
        let next = self.calls.len() as u32;
        for (index, (position, held)) in self.tries.iter().enumerate() {
            if let Call::TryAcquire { lock, otherwise } = &mut self.calls[*position]
                && *lock == released
            {
                *otherwise = next;
                if *held != self.held || index + 1 != self.tries.len() {
                    return Err("a `try_acquire` that fails would skip the taking or release of another lock".into());
                }
                self.tries.pop();
                break;
            }
        }
        Ok(())
    }
}

impl Unrolled {
    /// The calls of `program`, for the MLFQS or for the priority scheduler.
    pub fn of(program: &Program, mlfqs: bool) -> Result<Self, Unsupported> {
        if program.thread_count() as usize >= MOST_THREADS {
            return Err(
                (*format!("a solution in C is given fewer than {MOST_THREADS} threads")).into(),
            );
        }
        let counts = program.semaphores.iter().map(|&count| u32::try_from(count));
        let mut unrolled = Self {
            program: TestProgram {
                routines: Vec::new(),
                main: 0,
                semaphores: counts
                    .collect::<Result<_, _>>()
                    .map_err(|_| "a semaphore of Pintos counts in 32 bits")?,
                locks: program.locks.len() as u32,
                condvars: program.condvars,
                mlfqs,
                last_tick: program.last_tick.0.min(MOST_TICKS),
                jitter: None,
                preemptions: Vec::new(),
                ages: false,
                lists_points: false,
                style: super::CallStyle::Plain,
                shows_printing: false,
            },
            declared_routines: program.thread_count(),
            has_duration: program.has_duration && program.last_tick.0 <= MOST_TICKS,
            lines: Vec::new(),
        };
        let mut room = MOST_STEPS;
        for index in 0..program.thread_count() {
            let (group, copy) = program.thread(index).ok_or(Problem::Malformed)?;
            let routine =
                unrolled.routine(&Script::new(group.clone(), copy, Tick(0)), &mut room)?;
            unrolled.program.routines.push(routine);
        }
        unrolled.choose_main(&program.arrivals);
        Ok(unrolled)
    }

    /// The first thread of Pintos begins at tick 0, with the default priority.
    fn choose_main(&mut self, arrivals: &[(Tick, u32)]) {
        let routines = &mut self.program.routines;
        let spawns = |routine: &Routine, index: u32| routine.calls.contains(&Call::Spawn(index));
        if let &[(Tick(0), only)] = arrivals
            && !routines.iter().any(|routine| spawns(routine, only))
        {
            self.program.main = only;
            let main = &mut routines[only as usize];
            if main.priority != Priority::DEFAULT.get() && !self.program.mlfqs {
                main.calls.insert(1, Call::SetPriority(main.priority));
                for call in &mut main.calls {
                    if let Call::TryAcquire { otherwise, .. } = call {
                        *otherwise += 1;
                    }
                }
            }
            main.priority = Priority::DEFAULT.get();
            return;
        }
        let mut calls = vec![Call::Start];
        calls.extend((!self.program.mlfqs).then_some(Call::SetPriority(Priority::MAX.get())));
        for &(tick, routine) in arrivals {
            calls.extend([Call::SleepUntil(tick.0), Call::Spawn(routine)]);
        }
        calls.push(Call::Exit);
        self.program.main = routines.len() as u32;
        routines.push(Routine {
            priority: Priority::DEFAULT.get(),
            calls,
        });
    }

    fn routine(&mut self, script: &Script, room: &mut usize) -> Result<Routine, Unsupported> {
        let mut builder = RoutineBuilder::default();
        builder.push(Call::Start)?;
        if let Some(nice) = script.group.nice.as_ref().filter(|_| self.program.mlfqs) {
            builder.push(Call::SetNice(script.value_in(nice, NICES)? as i8))?;
        }
        while let Some(step) = script.group.steps.get(script.next_step.get() as usize) {
            script.fetch();
            *room = room.checked_sub(1).ok_or(&*format!("a solution in C is given at most {MOST_STEPS} steps, with each round of a loop counted"))?;
            let pushed = self
                .call(script, &step.op)
                .and_then(|call| call.map_or(Ok(()), |call| builder.push(call)));
            pushed.map_err(|error| Unsupported {
                line: Some(step.line),
                ..error
            })?;
        }
        builder.push(Call::Exit)?;
        Ok(Routine {
            priority: script.value_in(&script.group.priority, PRIORITIES)? as u8,
            calls: builder.calls,
        })
    }

    fn call(&mut self, script: &Script, op: &Op) -> Result<Option<Call>, Unsupported> {
        Ok(Some(match op {
            Op::Acquire {
                timeout: Some(_), ..
            }
            | Op::Down {
                timeout: Some(_), ..
            }
            | Op::Wait {
                timeout: Some(_), ..
            } => return Err("Pintos has no time-outs".into()),
            Op::Period { .. } | Op::Io { .. } | Op::EndJob { .. } => {
                return Err("Pintos has no periodic threads".into());
            }
            Op::Repeat { .. } | Op::End { .. } => {
                return Ok(follow_loop(script, op).map(|()| None)?);
            }
            // The assignment gives nice a meaning only under the MLFQS.
            Op::SetNice(_) if !self.program.mlfqs => return Ok(None),
            Op::Work(ticks) => Call::Work(script.value_in(ticks, NATURAL)? as u64),
            Op::WorkUntil(tick) => Call::WorkUntil(script.ticks(tick)?),
            Op::WorkFor(ticks) => Call::WorkFor(script.ticks(ticks)?),
            Op::Sleep(ticks) => Call::Sleep(script.value(ticks)?),
            Op::SleepUntil(tick) => Call::SleepUntil(script.ticks(tick)?),
            Op::Yield => Call::Yield,
            Op::Spawn(thread) => Call::Spawn(script.index(thread)?),
            Op::Acquire { lock, .. } => Call::Acquire(script.index(lock)?),
            Op::TryAcquire(lock) => Call::TryAcquire {
                lock: script.index(lock)?,
                otherwise: 0,
            },
            Op::Release(lock) => Call::Release(script.index(lock)?),
            Op::Down { semaphore, .. } => Call::Down(script.index(semaphore)?),
            Op::Up(semaphore) => Call::Up(script.index(semaphore)?),
            Op::Wait { condvar, lock, .. } => Call::Wait {
                condvar: script.index(condvar)?,
                lock: script.index(lock)?,
            },
            Op::Signal { condvar, lock, all } => {
                let (condvar, lock) = (script.index(condvar)?, script.index(lock)?);
                if *all {
                    Call::Broadcast { condvar, lock }
                } else {
                    Call::Signal { condvar, lock }
                }
            }
            Op::SetPriority(value) => Call::SetPriority(script.value_in(value, PRIORITIES)? as u8),
            Op::SetNice(value) => Call::SetNice(script.value_in(value, NICES)? as i8),
            Op::Say(text) => {
                let settled = text.iter().map(|piece| match piece {
                    Piece::Value(value) => Ok(Piece::Value(Expr::Constant(script.value(value)?))),
                    other => Ok(other.clone()),
                });
                self.lines.push(settled.collect::<Result<_, Problem>>()?);
                Call::Say(self.lines.len() as u32 - 1)
            }
        }))
    }

    /// What [`Call::Say`] says with this `number`, at tick `now`.
    pub fn line(&self, number: u32, readings: Readings, now: u64) -> String {
        let mut line = String::new();
        for piece in &self.lines[number as usize] {
            let mut hundredths =
                |value: i32| write_hundredths(&mut line, value.into()).unwrap_or_default();
            match piece {
                Piece::Reading(Reading::LoadAvg) => hundredths(readings.load_avg),
                Piece::Reading(Reading::RecentCpu) => hundredths(readings.recent_cpu),
                Piece::Reading(Reading::Priority) => line += &readings.priority.to_string(),
                Piece::Reading(Reading::Nice) => line += &readings.nice.to_string(),
                Piece::Reading(Reading::Now) => line += &now.to_string(),
                Piece::Value(value) => line += &value.for_copy(0).unwrap_or_default().to_string(),
                Piece::Literal(text) => line += text,
            }
        }
        line
    }
}
