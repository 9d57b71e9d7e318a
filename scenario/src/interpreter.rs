//! The course of a run: arrivals, ticks, when preemption is checked, and the end.

mod admission;
mod jumps;

use admission::Backlog;
use jumps::{MAX_TIMER_INTERRUPTS, TICKS_PER_FORECAST, charge_all};
use sched_core::{Decision, NewThread, Nice, PolicySet, Poll, Priority, Scheduler, Tick};

use crate::{
    Ending, Limit, Note, Problem, Program, Recorder, Script, Scripted,
    program::MAX_THREADS,
    script::Phase,
    steps::{Begun, Effect, Objects, Stop},
};

/// What the machine must do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Next {
    /// Act on the decision, then call [`Interpreter::step`].
    Step(Decision),
    /// Call [`Interpreter::new_thread`], give it what the machine's threads need, and pass it
    /// to [`Interpreter::create`].
    Create,
    /// Let a tick pass, then call [`Interpreter::tick`] and [`Interpreter::step`].
    Tick,
    /// Stop. The recorder has been told why.
    End,
}

/// Runs a [`Program`] on a scheduler. Call it with interrupts off, from thread context unless a
/// method says otherwise.
pub struct Interpreter {
    program: Program,
    objects: Objects,
    arrived: usize,
    backlog: Option<Backlog>,
    /// When the next thread arrives; 0 if there is a `pending_ending`, so that one check finds both.
    next_arrival: Tick,
    /// The thread that the machine is creating, and whether a step spawned it.
    creating: Option<(u32, bool)>,
    /// Whether the preemption check for the coming tick has been made.
    checked: bool,
    steps_left: u64,
    timer_interrupts: u64,
    /// The most ticks that the scheduler has offered to jump over while threads were busy.
    longest_jump: u64,
    /// An ending that was found where it could not be reported.
    pending_ending: Option<Ending>,
}

impl Interpreter {
    /// An interpreter at the start of `program`, for a scheduler that is new too.
    pub fn new(program: Program) -> Self {
        Self {
            objects: Objects::new(&program),
            arrived: 0,
            backlog: program.admission.as_ref().map(Backlog::new),
            next_arrival: arrival_time(&program.arrivals, 0),
            creating: None,
            checked: false,
            steps_left: program.steps_per_tick,
            timer_interrupts: 0,
            longest_jump: 0,
            pending_ending: None,
            program,
        }
    }

    /// Takes one step for whichever thread is running, the idle thread included.
    #[inline(always)]
    pub fn step<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) -> Next {
        let now = scheduler.now();
        if self.next_arrival <= now {
            return self.arrive(scheduler);
        }
        let Some(thread) = scheduler.running() else {
            return self.idle(scheduler);
        };
        let script = thread.data().script();
        if scheduler.is_switching() {
            return self.ask_for_tick(scheduler);
        }
        if script.work_left(now) == 0 && !scheduler.is_paying_for_migration(thread) {
            self.checked = false;
            let Some(steps_left) = self.steps_left.checked_sub(1) else {
                let limit = Limit::StepsPerTick(self.program.steps_per_tick);
                return end(scheduler, Ending::Limit(limit));
            };
            self.steps_left = steps_left;
            if let Some(next) = self.take_step(scheduler) {
                return next;
            }
        }
        self.work(scheduler)
    }

    /// The timer interrupt, after a [`Next::Tick`]. Interrupt context.
    #[inline(always)]
    pub fn tick<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) {
        if scheduler.has_several_cpus() {
            charge_all(scheduler, 1);
        } else if let Some(thread) = scheduler.running().filter(|_| !scheduler.is_switching()) {
            thread.data().script().charge(1);
        }
        self.checked = false;
        self.steps_left = self.program.steps_per_tick;
        self.timer_interrupts += 1;
        if let Err(fault) = scheduler.tick() {
            self.end_later(Ending::Fault(fault));
        } else if scheduler.now().0.is_multiple_of(TICKS_PER_FORECAST)
            && self.cannot_progress(scheduler)
        {
            self.end_later(Ending::Limit(Limit::TimerInterrupts(MAX_TIMER_INTERRUPTS)));
        }
    }

    /// Makes the preemption check on the way out of the timer interrupt, if the next
    /// [`step`](Self::step) would begin with it anyway. Interrupt context.
    pub fn preempt_on_return<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) -> Decision {
        let now = scheduler.now();
        let mid_work = scheduler
            .running()
            .is_some_and(|thread| thread.data().script().work_left(now) > 0);
        if !mid_work
            || scheduler.has_several_cpus()
            || scheduler.is_switching()
            || self.next_arrival <= now
        {
            return Decision::Continue;
        }
        self.checked = true;
        scheduler.preempt().unwrap_or_else(|fault| {
            self.end_later(Ending::Fault(fault));
            Decision::Continue
        })
    }

    /// After a [`Next::Create`]: the thread to create. It allocates, and needs no scheduler.
    ///
    /// # Panics
    ///
    /// At any other time.
    pub fn new_thread(&self, now: Tick) -> NewThread<Script> {
        let declared = self
            .creating
            .and_then(|(index, _)| self.program.thread(index));
        let (group, copy) = declared.expect("the interpreter asked for a thread");
        let priority = group
            .priority
            .for_copy(copy)
            .map_or(Priority::DEFAULT, Priority::clamped);
        let new = NewThread::new(Script::new(group.clone(), copy, now)).priority(priority);
        match group
            .nice
            .as_ref()
            .and_then(|nice| nice.for_copy(copy).ok())
        {
            Some(nice) => new.nice(Nice::clamped(nice)),
            None => new,
        }
    }

    /// Hands the thread from [`new_thread`](Self::new_thread) to the scheduler.
    pub fn create<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        new: NewThread<T>,
    ) -> Next {
        let (index, spawned) = self
            .creating
            .take()
            .expect("the interpreter asked for a thread");
        let now = scheduler.now();
        scheduler.sink().note(now, Note::Declared(index));
        if !spawned {
            scheduler.admit(new);
            return Next::Step(Decision::Continue);
        }
        match scheduler.spawn(new) {
            Ok((_, decision)) => Next::Step(decision),
            Err(fault) => end(scheduler, Ending::Fault(fault)),
        }
    }

    #[cold]
    fn end_later(&mut self, ending: Ending) {
        (self.pending_ending, self.next_arrival) = (Some(ending), Tick(0));
    }

    #[inline(never)]
    fn arrive<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) -> Next {
        if let Some(ending) = self.pending_ending {
            return end(scheduler, ending);
        } else if self.backlog.is_some() {
            return self.admit(scheduler);
        }
        let (_, index) = self.program.arrivals[self.arrived];
        self.arrived += 1;
        self.next_arrival = arrival_time(&self.program.arrivals, self.arrived);
        self.ask_for_thread(scheduler, index, false)
    }

    /// Takes the running thread's next step; `None` if that leaves it at work.
    #[inline(always)]
    fn take_step<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) -> Option<Next> {
        let phase = scheduler.running()?.data().script().phase.get();
        match phase {
            Phase::BetweenSteps | Phase::Working(_) | Phase::WorkingUntil(_) => {}
            Phase::Sleeping(_) => match scheduler.poll_sleep() {
                Ok(Poll::Awake) => {}
                Ok(Poll::Yielded(decision)) => return Some(Next::Step(decision)),
                // Another CPU may have made a better thread ready since this one was picked.
                Ok(Poll::Burn) if scheduler.has_several_cpus() => return None,
                Ok(Poll::Burn) => return Some(self.ask_for_tick(scheduler)),
                Err(fault) => return Some(end(scheduler, Ending::Fault(fault))),
            },
            _ => return self.take_rare_step(scheduler, Objects::resume),
        }
        match scheduler
            .running()?
            .data()
            .script()
            .begin_step(scheduler.now())
        {
            Begun::Work => None,
            Begun::Sleep(until) => Some(match scheduler.sleep_until(until) {
                Ok(decision) => Next::Step(decision),
                Err(fault) => end(scheduler, Ending::Fault(fault)),
            }),
            Begun::Other => self.take_rare_step(scheduler, Objects::perform_fetched),
            Begun::NoStepLeft if self.makes_room() => Some(self.admit(scheduler)),
            Begun::NoStepLeft => self.take_rare_step(scheduler, |_, scheduler, _| {
                Ok(Effect::Decided(scheduler.exit()?))
            }),
            Begun::Malformed => {
                self.take_rare_step(scheduler, |_, _, _| Err(Problem::Malformed.into()))
            }
        }
    }

    /// [`take_step`](Self::take_step), for all steps but the two commonest.
    #[inline(never)]
    fn take_rare_step<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        step: RareStep<T, P, K>,
    ) -> Option<Next> {
        let thread = scheduler.running()?.clone();
        let script = thread.data().script();
        Some(match step(&mut self.objects, scheduler, script) {
            Ok(Effect::Decided(Decision::Continue)) if script.work_left(scheduler.now()) > 0 => {
                return None;
            }
            Ok(Effect::Decided(decision)) => Next::Step(decision),
            Ok(Effect::Spawn(index)) => self.ask_for_thread(scheduler, index, true),
            Err(Stop::Fault(fault)) => end(scheduler, Ending::Fault(fault)),
            Err(Stop::Problem(problem)) => {
                let (thread, line) = (thread.id(), script.fetched().map_or(0, |step| step.line));
                end(
                    scheduler,
                    Ending::BadStep {
                        thread,
                        line,
                        problem,
                    },
                )
            }
        })
    }

    /// The check is made once for each tick, so that a policy which always prefers another thread
    /// still lets time pass.
    #[inline(always)]
    fn work<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) -> Next {
        if !core::mem::replace(&mut self.checked, true) {
            match scheduler.preempt_in_turn() {
                Ok(Decision::Continue) => {}
                Ok(switch) => return Next::Step(switch),
                Err(fault) => return end(scheduler, Ending::Fault(fault)),
            }
        }
        self.ask_for_tick(scheduler)
    }

    #[inline(never)]
    fn idle<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) -> Next {
        if scheduler.now() < self.program.first_pick {
            return Next::Tick;
        }
        if scheduler.is_stalled() && self.arrived == self.program.arrivals.len() {
            return match scheduler.live_count() {
                0 => end(scheduler, Ending::Finished),
                _ => end(scheduler, Ending::Deadlock),
            };
        }
        match scheduler.preempt_in_turn() {
            Ok(Decision::Continue) => self.ask_for_tick(scheduler),
            Ok(switch) => Next::Step(switch),
            Err(fault) => end(scheduler, Ending::Fault(fault)),
        }
    }

    /// With several CPUs, the others take their turns first.
    #[inline(always)]
    fn ask_for_tick<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
    ) -> Next {
        if scheduler.has_several_cpus() {
            match scheduler.next_turn() {
                Ok(false) => {}
                Ok(true) => {
                    self.checked = false;
                    return Next::Step(Decision::Continue);
                }
                Err(fault) => return end(scheduler, Ending::Fault(fault)),
            }
        }
        if scheduler.now() >= self.program.last_tick {
            match self.program.has_duration {
                true => end(scheduler, Ending::Finished),
                false => end(
                    scheduler,
                    Ending::Limit(Limit::Clock(self.program.last_tick.0)),
                ),
            }
        } else if self.timer_interrupts >= MAX_TIMER_INTERRUPTS {
            end(
                scheduler,
                Ending::Limit(Limit::TimerInterrupts(MAX_TIMER_INTERRUPTS)),
            )
        } else {
            Next::Tick
        }
    }

    fn ask_for_thread<T: Scripted, P: PolicySet<T>, K: Recorder>(
        &mut self,
        scheduler: &mut Scheduler<T, P, K>,
        index: u32,
        spawned: bool,
    ) -> Next {
        if scheduler.live_count() >= MAX_THREADS as usize {
            return end(
                scheduler,
                Ending::Limit(Limit::LiveThreads(MAX_THREADS.into())),
            );
        } else if self.program.thread(index).is_none() {
            let (thread, problem) = (scheduler.next_id(), Problem::Malformed);
            return end(
                scheduler,
                Ending::BadStep {
                    thread,
                    line: 0,
                    problem,
                },
            );
        }
        self.creating = Some((index, spawned));
        Next::Create
    }
}

type RareStep<T, P, K> = fn(&mut Objects, &mut Scheduler<T, P, K>, &Script) -> Result<Effect, Stop>;

fn arrival_time(arrivals: &[(Tick, u32)], position: usize) -> Tick {
    arrivals
        .get(position)
        .map_or(Tick::NEVER, |&(tick, _)| tick)
}

#[cold]
fn end<T: Scripted, P: PolicySet<T>, K: Recorder>(
    scheduler: &mut Scheduler<T, P, K>,
    ending: Ending,
) -> Next {
    // A limit may be only the symptom of a sleeper that the policy forgot.
    let ending = match ending {
        Ending::Limit(_) => scheduler.audit().map_or_else(Ending::Fault, |()| ending),
        _ => ending,
    };
    let now = scheduler.now();
    scheduler.sink().note(now, Note::End(ending));
    Next::End
}
