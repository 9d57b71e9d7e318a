//! What each step does.

use alloc::{string::String, vec::Vec};
use core::{fmt::Write, ops::RangeInclusive};

use sched_core::{
    Condvar, Decided, Decision, Fault, Lock, Nice, ObjectId, PolicySet, Priority, ReadyQueue,
    Scheduler, Semaphore, Thread, Tick,
};

use crate::{
    Note, Problem, Program, Recorder, Script, Scripted,
    expr::Expr,
    program::{NATURAL, NICES, Name, Op, POSITIVE, PRIORITIES, Piece, Reading, Step},
    script::{Loop, Phase},
};

pub(crate) enum Effect {
    Decided(Decision),
    Spawn(u32),
}

/// What is left to do of a step that a script has begun by itself.
pub(crate) enum Begun {
    /// The thread is now at work, and only time has to pass.
    Work,
    Sleep(Tick),
    /// The step has been fetched but not begun; [`Objects::perform_fetched`] takes it.
    Other,
    NoStepLeft,
    Malformed,
}

pub(crate) enum Stop {
    Fault(Fault),
    Problem(Problem),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem)
    }
}

/// All that the threads of a scenario share.
pub(crate) struct Objects {
    locks: Vec<Lock>,
    semaphores: Vec<Semaphore>,
    condvars: Vec<Condvar>,
    /// When each was last due, once it has been used.
    timers: Vec<Option<Tick>>,
    /// Reused by each `say`.
    line: String,
}

fn at<O>(objects: &mut [O], index: u32) -> Result<&mut O, Problem> {
    objects.get_mut(index as usize).ok_or(Problem::Malformed)
}

impl Script {
    #[inline]
    pub(crate) fn fetch(&self) -> Option<&Op> {
        let position = self.next_step.get();
        let step = self.group.steps.get(position as usize)?;
        self.next_step.set(position + 1);
        Some(&step.op)
    }

    /// The step that was fetched last.
    pub(crate) fn fetched(&self) -> Option<&Step> {
        self.group
            .steps
            .get(self.next_step.get().saturating_sub(1) as usize)
    }

    /// Fetches its next step. Going round a loop is no step of its own, but part of the one that follows.
    #[inline(always)]
    fn fetch_round_loop(&self) -> Result<Option<&Op>, Problem> {
        match self.fetch() {
            Some(&Op::End { level, body }) => self.end_round(level, body).map(|()| self.fetch()),
            step => Ok(step),
        }
    }

    /// Fetches its next step, and begins it if it is an ordinary `work` or `sleep`. Those are by
    /// far the commonest, and need neither the shared objects nor a handle to the thread.
    #[inline(always)]
    pub(crate) fn begin_step(&self, now: Tick) -> Begun {
        let begun = match self.fetch_round_loop() {
            Ok(Some(Op::Work(ticks))) => match self.value(ticks) {
                Ok(ticks @ 1..) => {
                    self.phase.set(Phase::Working(ticks as u64));
                    return Begun::Work;
                }
                _ => Begun::Other,
            },
            Ok(Some(Op::Sleep(ticks))) => match self.value(ticks) {
                Ok(ticks @ 0..) => {
                    let until = now.after(ticks as u64);
                    self.phase.set(Phase::Sleeping(until));
                    return Begun::Sleep(until);
                }
                _ => Begun::Other,
            },
            Ok(Some(_)) => Begun::Other,
            Ok(None) => Begun::NoStepLeft,
            Err(_) => Begun::Malformed,
        };
        self.phase.set(Phase::BetweenSteps);
        begun
    }

    #[inline]
    fn end_round(&self, level: u8, body: u32) -> Result<(), Problem> {
        let state = self.loop_at(level)?;
        let Loop { counter, count } = state.get();
        if counter + 1 < count {
            state.set(Loop {
                counter: counter + 1,
                count,
            });
            self.next_step.set(body);
        }
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn value(&self, expr: &Expr) -> Result<i64, Problem> {
        match expr {
            Expr::Constant(value) => Ok(*value),
            Expr::Terms(_) => self.work_out(expr),
        }
    }

    #[inline(never)]
    fn work_out(&self, expr: &Expr) -> Result<i64, Problem> {
        expr.eval(&|index| self.variable(index))
    }

    #[inline]
    pub(crate) fn value_in(&self, expr: &Expr, range: RangeInclusive<i64>) -> Result<i64, Problem> {
        Problem::check(self.value(expr)?, range)
    }

    /// A negative length or time does what 0 does.
    #[inline]
    pub(crate) fn ticks(&self, expr: &Expr) -> Result<u64, Problem> {
        Ok(self.value(expr)?.max(0) as u64)
    }

    fn timeout(&self, timeout: &Option<Expr>) -> Result<Option<u64>, Problem> {
        timeout
            .as_ref()
            .map(|ticks| Ok(self.value_in(ticks, POSITIVE)? as u64))
            .transpose()
    }

    #[inline]
    pub(crate) fn index(&self, name: &Name) -> Result<u32, Problem> {
        name.resolve(&|index| self.variable(index))
    }

    #[inline(never)]
    fn sleep_until<T: Thread, P: PolicySet<T>, K: Recorder>(
        &self,
        scheduler: &mut Scheduler<T, P, K>,
        until: Tick,
    ) -> Decided {
        self.phase.set(Phase::Sleeping(until));
        scheduler.sleep_until(until)
    }
}

impl Objects {
    pub(crate) fn new(program: &Program) -> Self {
        let semaphores = (0..).zip(&program.semaphores);
        Self {
            locks: (0..)
                .zip(&program.locks)
                .map(|(id, &ceiling)| Lock::new(ObjectId(id)).with_ceiling(ceiling))
                .collect(),
            semaphores: semaphores
                .map(|(id, &count)| Semaphore::new(ObjectId(id), count))
                .collect(),
            condvars: (0..program.condvars)
                .map(|id| Condvar::new(ObjectId(id)))
                .collect(),
            timers: alloc::vec![None; program.timers as usize],
            line: String::with_capacity(256),
        }
    }

    /// Takes the step that `script` has fetched and left alone.
    pub(crate) fn perform_fetched<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        script: &Script,
    ) -> Result<Effect, Stop> {
        let step = script.fetched().ok_or(Problem::Malformed)?;
        self.perform(scheduler, script, &step.op)
    }

    /// Finishes a step of the running thread that has to do with a lock, and takes its next.
    pub(crate) fn resume<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        script: &Script,
    ) -> Result<Effect, Stop> {
        let skipping = match script.phase.replace(Phase::BetweenSteps) {
            Phase::Reacquiring(lock) => {
                return Ok(Effect::Decided(
                    scheduler.acquire(at(&mut self.locks, lock)?, None)?,
                ));
            }
            Phase::Acquiring(lock) if scheduler.timed_out() => Some(lock),
            Phase::Skipping(lock) => Some(lock),
            _ => None,
        };
        let Some(op) = script.fetch_round_loop()? else {
            return Ok(Effect::Decided(scheduler.exit()?));
        };
        match (skipping, op) {
            (None, op) | (Some(_), op @ Op::EndJob { .. }) => self.perform(scheduler, script, op),
            (Some(lock), op) => {
                skip(script, op, lock)?;
                Ok(Effect::Decided(Decision::Continue))
            }
        }
    }

    #[inline(never)]
    fn perform<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        script: &Script,
        op: &Op,
    ) -> Result<Effect, Stop> {
        let now = scheduler.now();

        Ok(Effect::Decided(match op {
            Op::Work(ticks) => {
                script
                    .phase
                    .set(Phase::Working(script.value_in(ticks, NATURAL)? as u64));
                Decision::Continue
            }
            Op::Sleep(ticks) => script.sleep_until(scheduler, now.after(script.ticks(ticks)?))?,
            Op::WorkUntil(end) => {
                script
                    .phase
                    .set(Phase::WorkingUntil(Tick(script.ticks(end)?)));
                Decision::Continue
            }
            Op::SleepUntil(end) => script.sleep_until(scheduler, Tick(script.ticks(end)?))?,
            Op::WorkFor(ticks) => {
                script
                    .phase
                    .set(Phase::WorkingUntil(now.after(script.ticks(ticks)?)));
                Decision::Continue
            }
            Op::Period {
                timer,
                ticks,
                is_fixed,
            } => {
                let timer = at(&mut self.timers, script.index(timer)?)?;
                let due = timer
                    .unwrap_or(script.released.get())
                    .after(script.ticks(ticks)?);
                *timer = Some(if *is_fixed { due } else { due.max(now) });
                script.sleep_until(scheduler, due)?
            }
            Op::Io { device, ticks } => {
                let free_at = at(&mut self.timers, script.index(device)?)?;
                let done = free_at.unwrap_or(now).max(now).after(script.ticks(ticks)?);
                *free_at = Some(done);
                script.sleep_until(scheduler, done)?
            }
            Op::Yield => scheduler.yield_now()?,
            Op::Spawn(thread) => return Ok(Effect::Spawn(script.index(thread)?)),
            Op::Acquire { lock, timeout } => {
                let lock = script.index(lock)?;
                script.phase.set(Phase::Acquiring(lock));
                scheduler.acquire(at(&mut self.locks, lock)?, script.timeout(timeout)?)?
            }
            Op::TryAcquire(lock) => {
                let lock = script.index(lock)?;
                if !scheduler.try_acquire(at(&mut self.locks, lock)?)? {
                    script.phase.set(Phase::Skipping(lock));
                }
                Decision::Continue
            }
            Op::Release(lock) => scheduler.release(at(&mut self.locks, script.index(lock)?)?)?,
            Op::Down { semaphore, timeout } => scheduler.down(
                at(&mut self.semaphores, script.index(semaphore)?)?,
                script.timeout(timeout)?,
            )?,
            Op::Up(semaphore) => {
                scheduler.up(at(&mut self.semaphores, script.index(semaphore)?)?)?
            }
            Op::Wait {
                condvar,
                lock,
                timeout,
            } => {
                let (condvar, lock) = (
                    at(&mut self.condvars, script.index(condvar)?)?,
                    script.index(lock)?,
                );
                script.phase.set(Phase::Reacquiring(lock));
                scheduler.wait(
                    condvar,
                    at(&mut self.locks, lock)?,
                    script.timeout(timeout)?,
                )?
            }
            Op::Signal { condvar, lock, all } => {
                let condvar = at(&mut self.condvars, script.index(condvar)?)?;
                let lock = at(&mut self.locks, script.index(lock)?)?;
                if *all {
                    scheduler.broadcast(condvar, lock)?
                } else {
                    scheduler.signal(condvar, lock)?
                }
            }
            Op::SetPriority(value) => {
                scheduler.set_priority(Priority::clamped(script.value_in(value, PRIORITIES)?))?
            }
            Op::SetNice(value) => {
                scheduler.set_nice(Nice::clamped(script.value_in(value, NICES)?))?
            }
            Op::Say(text) => {
                self.say(scheduler, script, text)?;
                Decision::Continue
            }
            Op::Repeat { .. } | Op::End { .. } => {
                follow_loop(script, op)?;
                Decision::Continue
            }
            Op::EndJob { period } => {
                scheduler
                    .sink()
                    .note(now, Note::JobDone(script.deadline().unwrap_or(Tick::NEVER)));
                if script.loop_at(0)?.get().rounds_after_this() == 0 {
                    return Ok(Effect::Decided(Decision::Continue));
                }
                script
                    .released
                    .set(script.released.get().after(script.ticks(period)?));
                script.sleep_until(scheduler, script.released.get())?
            }
        }))
    }

    #[inline(never)]
    fn say<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        script: &Script,
        text: &[Piece],
    ) -> Result<(), Problem> {
        let (now, ready) = (scheduler.now(), scheduler.ready_queue());
        let thread = scheduler.running().ok_or(Problem::Malformed)?;
        let line = &mut self.line;
        line.clear();
        for piece in text {
            let written = match piece {
                Piece::Literal(text) => line.write_str(text),
                Piece::Value(value) => write!(line, "{}", script.value(value)?),
                Piece::Reading(Reading::Priority) => write!(line, "{}", thread.priority()),
                Piece::Reading(Reading::Nice) => write!(line, "{}", thread.nice()),
                Piece::Reading(Reading::Now) => write!(line, "{now}"),
                Piece::Reading(Reading::LoadAvg) => write_hundredths(line, ready.load_avg_x100()),
                Piece::Reading(Reading::RecentCpu) => {
                    write_hundredths(line, ready.recent_cpu_x100(thread))
                }
            };
            written.map_err(|_| Problem::Malformed)?;
        }
        scheduler.sink().note(now, Note::Say(line));
        Ok(())
    }
}

pub(crate) fn write_hundredths(line: &mut String, value: i64) -> core::fmt::Result {
    let sign = if value < 0 { "-" } else { "" };
    write!(
        line,
        "{sign}{}.{:02}",
        value.unsigned_abs() / 100,
        value.unsigned_abs() % 100
    )
}

#[inline]
pub(crate) fn follow_loop(script: &Script, op: &Op) -> Result<(), Problem> {
    match op {
        Op::Repeat {
            count,
            level,
            after,
            ..
        } => match script.value(count)? {
            ..=0 => script.next_step.set(*after),
            count => script.loop_at(*level)?.set(Loop { counter: 0, count }),
        },
        Op::End { level, body } => script.end_round(*level, *body)?,
        _ => {}
    }
    Ok(())
}

/// Passes over a step on the way to the release of `lock`. Loops still turn, since the release
/// may be in one.
fn skip(script: &Script, op: &Op, lock: u32) -> Result<(), Problem> {
    match op {
        Op::Release(released) if script.index(released)? == lock => return Ok(()),
        Op::Repeat {
            releases: false,
            after,
            ..
        } => script.next_step.set(*after),
        _ => follow_loop(script, op)?,
    }
    script.phase.set(Phase::Skipping(lock));
    Ok(())
}
