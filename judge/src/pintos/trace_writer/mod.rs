//! Writes a run in the events that every trace and picture is made from.
//!
//! Switches, ticks and the priorities that threads read are as seen.

mod wakes;

use std::collections::VecDeque;

use sched_core::{
    Event, Nice, Object, ObjectId, ObjectKind, Priority, PriorityCause, SwitchReason, ThreadId,
    Tick, WakeCause,
};
use sched_launch::pintos::End;
use sched_scenario::{
    Ending, Limit, Note, Recorder,
    calls::{Call, EndReason, MOST_THREADS, Readings, Return, TickSource, Unrolled},
};

use super::record::{Record, RunEvent, Thread};

/// What a trace calls the thread that creates those which arrive by themselves.
const STARTER: &str = "(starter)";

#[derive(Clone, Copy, PartialEq)]
enum Blocked {
    Asleep(u64),
    Waiting(Option<Object>),
}

struct TracedThread {
    call: Call,
    began: u64,
    blocked: Option<Blocked>,
    /// Whether the trace has said that it got what its call waits for, and that it was signalled.
    is_served: bool,
    is_signalled: bool,
    priority: Priority,
    /// What it read after its last call, and so what its next `say` prints.
    readings: Readings,
    /// The observations still to come at which it gets the CPU, and at which a call of its own is done.
    turns: VecDeque<usize>,
    returns: VecDeque<usize>,
}

struct TraceWriter<'a> {
    record: &'a Record<'a>,
    unrolled: &'a Unrolled,
    recorder: &'a mut dyn Recorder,
    threads: Vec<TracedThread>,
    /// Who the trace says is running.
    running: Option<Thread>,
    /// The observations still to come at which the CPU idles.
    idlings: VecDeque<usize>,
    polls: bool,
    now: u64,
    emitted: usize,
}

fn object(kind: ObjectKind, id: u32) -> Object {
    Object {
        kind,
        id: ObjectId(id),
    }
}

fn id(thread: Thread) -> ThreadId {
    ThreadId(thread as _)
}

impl TracedThread {
    /// What its call waits for at present.
    fn wanted(&self) -> Option<Object> {
        match self.call {
            Call::Wait { condvar, .. } if !self.is_signalled => {
                Some(object(ObjectKind::Condvar, condvar))
            }
            Call::Acquire(lock) | Call::Wait { lock, .. } => Some(object(ObjectKind::Lock, lock)),
            Call::Down(semaphore) => Some(object(ObjectKind::Semaphore, semaphore)),
            _ => None,
        }
    }

    fn due(&self) -> Option<u64> {
        Some(
            self.began
                .saturating_add(self.call.sleep_length(self.began)?.max(0) as u64),
        )
    }
}

impl Record<'_> {
    /// Writes the run to `recorder`. A crash ends it with the words of `crash`. It returns the number
    /// of items that come before each observation, and then before the end.
    pub fn write_trace(
        &self,
        unrolled: &Unrolled,
        crash: &str,
        recorder: &mut dyn Recorder,
    ) -> Vec<usize> {
        let new_thread = |thread: Thread| TracedThread {
            call: Call::Start,
            began: 0,
            blocked: None,
            is_served: false,
            is_signalled: false,
            priority: Priority::clamped(self.first_priority(thread).into()),
            readings: Readings::default(),
            turns: VecDeque::new(),
            returns: VecDeque::new(),
        };
        let mut trace_writer = TraceWriter {
            record: self,
            unrolled,
            recorder,
            threads: (0..self.routines.len()).map(new_thread).collect(),
            running: None,
            idlings: VecDeque::new(),
            polls: false,
            now: 0,
            emitted: 0,
        };
        for (at, seen) in self.events.iter().enumerate() {
            match seen.event {
                RunEvent::Switch {
                    to: Some(thread), ..
                } => trace_writer.threads[thread].turns.push_back(at),
                RunEvent::Done { thread, .. } => trace_writer.threads[thread].returns.push_back(at),
                RunEvent::Ticks {
                    source: TickSource::Idle,
                    ..
                } => trace_writer.idlings.push_back(at),
                RunEvent::Ticks { source, .. } => {
                    trace_writer.polls |= source == TickSource::Polling
                }
                RunEvent::Switch { .. } => {}
            }
        }
        trace_writer.create(0, None);
        trace_writer.switch(Some(0), true, false);
        let (mut positions, mut printing) =
            (Vec::new(), self.printed_lines().into_iter().peekable());
        for at in 0..=self.events.len() {
            while let Some((_, line)) = printing.next_if(|&(before, _)| before <= at) {
                trace_writer
                    .recorder
                    .note(Tick(trace_writer.now), Note::Log(&line));
            }
            positions.push(trace_writer.emitted);
            if at < self.events.len() {
                trace_writer.emit(at);
            }
        }
        trace_writer.end(crash);
        positions
    }

    /// What the solution has printed, each line with the number of observations before its end.
    fn printed_lines(&self) -> Vec<(usize, String)> {
        let (mut lines, mut line) = (Vec::new(), String::new());
        for (at, piece) in self
            .history
            .printed
            .iter()
            .flat_map(|(at, text)| text.split_inclusive('\n').map(move |piece| (*at, piece)))
        {
            line += piece.trim_end_matches('\n');
            if piece.ends_with('\n') {
                lines.push((at, std::mem::take(&mut line)));
            }
        }
        lines.extend((!line.is_empty()).then_some((self.events.len(), line)));
        lines
    }
}

impl TraceWriter<'_> {
    fn event(&mut self, event: Event) {
        self.emitted += 1;
        self.recorder.record(Tick(self.now), event);
    }

    fn note(&mut self, note: Note<'_>) {
        self.emitted += 1;
        self.recorder.note(Tick(self.now), note);
    }

    fn emit(&mut self, at: usize) {
        let seen = &self.record.events;
        self.now = seen[at].tick;
        match seen[at].event {
            RunEvent::Switch {
                to, is_from_ready, ..
            } => {
                to.map(|thread| self.threads[thread].turns.pop_front());
                let follows_tick = at > 0 && matches!(seen[at - 1].event, RunEvent::Ticks { .. });
                // What a thread does within `thread_exit` is not shown.
                if to.is_none_or(|thread| self.threads[thread].call != Call::Exit) {
                    self.switch(to, is_from_ready, follows_tick);
                }
            }
            RunEvent::Ticks { source, count, .. } => self.pass(at, source, count),
            RunEvent::Done {
                thread,
                returned,
                next,
                child,
                ..
            } => {
                self.threads[thread].returns.pop_front();
                self.finish(thread, returned);
                self.begin(thread, next, child);
            }
        }
    }

    fn create(&mut self, thread: Thread, parent: Option<Thread>) {
        let routine = self.record.routines[thread];
        self.note(if routine < self.unrolled.declared_routines {
            Note::Declared(routine)
        } else {
            Note::Named(STARTER)
        });
        let (traced, mut nice) = (&mut self.threads[thread], Nice::default());
        if let Some(RunEvent::Done { returned, .. }) = traced
            .returns
            .front()
            .map(|&at| self.record.events[at].event)
            .filter(|_| self.record.program.mlfqs)
        {
            (traced.priority, nice) = (
                Priority::clamped(returned.readings.priority.into()),
                Nice::clamped(returned.readings.nice.into()),
            );
        }
        let priority = traced.priority;
        self.event(Event::Create {
            thread: id(thread),
            parent: parent.map(id),
            priority,
            nice,
        });
    }

    fn wake(&mut self, thread: Thread, cause: WakeCause) {
        if self.threads[thread].blocked.take().is_some() {
            self.event(Event::Wake {
                thread: id(thread),
                cause,
            });
        }
    }

    fn switch(&mut self, to: Option<Thread>, is_from_ready: bool, follows_tick: bool) {
        if to == self.running {
            return;
        }
        let reason = self.running.map_or(SwitchReason::Idle, |from| {
            self.leave(from, to, is_from_ready, follows_tick)
        });
        if let Some(thread) = to {
            self.wake(
                thread,
                if self.threads[thread].due().is_some() {
                    WakeCause::Timer
                } else {
                    WakeCause::Unblocked
                },
            );
        }
        self.running = to;
        self.event(Event::Switch {
            to: to.map(id),
            reason,
        });
    }

    fn leave(
        &mut self,
        thread: Thread,
        to: Option<Thread>,
        is_ready: bool,
        follows_tick: bool,
    ) -> SwitchReason {
        let traced = &self.threads[thread];
        let is_to_equal = to.is_some_and(|to| self.threads[to].priority == traced.priority);
        let (blocked, event, reason) = match traced.due() {
            _ if traced.call == Call::Exit => return SwitchReason::Exited,
            Some(_) if self.polls => return SwitchReason::Polled,
            _ if is_ready && follows_tick && is_to_equal => return SwitchReason::SliceEnded,
            _ if is_ready && (traced.call == Call::Yield || is_to_equal) => {
                return SwitchReason::Yielded;
            }
            _ if is_ready => return SwitchReason::Preempted,
            Some(due) => (
                Blocked::Asleep(due),
                Event::Sleep {
                    until: Tick(due),
                    polls: false,
                },
                SwitchReason::Slept,
            ),
            None => (
                Blocked::Waiting(traced.wanted()),
                Event::Block {
                    on: traced.wanted(),
                    until: None,
                },
                SwitchReason::Blocked,
            ),
        };
        self.threads[thread].blocked = Some(blocked);
        self.event(event);
        reason
    }

    fn finish(&mut self, thread: Thread, returned: Return) {
        let traced = &mut self.threads[thread];
        traced.is_signalled = true;
        match traced.call {
            Call::TryAcquire { lock, .. } if returned.has_got_lock => {
                self.event(Event::Take(object(ObjectKind::Lock, lock)))
            }
            _ if let Some(taken) = traced.wanted().filter(|_| !traced.is_served) => {
                self.event(Event::Take(taken))
            }
            _ if traced.due().is_some() && self.polls => self.event(Event::Wake {
                thread: id(thread),
                cause: WakeCause::Polled,
            }),
            _ => {}
        }
        let (traced, to) = (
            &mut self.threads[thread],
            Priority::clamped(returned.readings.priority.into()),
        );
        let (call, readings) = (
            traced.call,
            std::mem::replace(&mut traced.readings, returned.readings),
        );
        if std::mem::replace(&mut traced.priority, to) != to {
            let cause = match call {
                _ if self.record.program.mlfqs => PriorityCause::Policy,
                Call::SetPriority(base) if base == to.get() => PriorityCause::Base,
                _ => PriorityCause::Donation,
            };
            self.event(Event::Priority {
                thread: id(thread),
                to,
                cause,
            });
        }
        if let Call::Say(number) = call {
            self.note(Note::Say(&self.unrolled.line(number, readings, self.now)));
        }
    }

    fn begin(&mut self, thread: Thread, call: Call, child: Option<Thread>) {
        let traced = &mut self.threads[thread];
        (
            traced.call,
            traced.began,
            traced.is_served,
            traced.is_signalled,
        ) = (call, self.now, false, false);
        match call {
            _ if let Some(child) = child => self.create(child, Some(thread)),
            _ if let Some(due) = traced.due().filter(|_| self.polls) => self.event(Event::Sleep {
                until: Tick(due),
                polls: true,
            }),
            Call::Release(lock) | Call::Wait { lock, .. } => {
                self.give(object(ObjectKind::Lock, lock))
            }
            Call::Up(semaphore) => self.give(object(ObjectKind::Semaphore, semaphore)),
            Call::Signal { condvar, .. } => {
                self.signal(Event::Give, object(ObjectKind::Condvar, condvar), 1)
            }
            Call::Broadcast { condvar, .. } => self.signal(
                Event::Broadcast,
                object(ObjectKind::Condvar, condvar),
                usize::MAX,
            ),
            Call::SetPriority(priority) => {
                self.event(Event::SetPriority(Priority::clamped(priority.into())))
            }
            Call::SetNice(nice) => self.event(Event::SetNice(Nice::clamped(nice.into()))),
            Call::Exit => self.event(Event::Exit),
            _ => {}
        }
    }

    fn end(&mut self, crash: &str) {
        self.note(match self.record.end {
            End::Reported(EndReason::Finished) => Note::End(Ending::Finished),
            End::Reported(EndReason::Stalled) => Note::End(Ending::Deadlock),
            End::Reported(EndReason::LastTick) if self.unrolled.has_duration => {
                Note::End(Ending::Finished)
            }
            End::Reported(EndReason::LastTick) => Note::End(Ending::Limit(Limit::Clock(self.now))),
            End::Reported(EndReason::TooManyThreads) => {
                Note::End(Ending::Limit(Limit::LiveThreads(MOST_THREADS as u64)))
            }
            _ => Note::Crash(crash),
        });
    }
}
