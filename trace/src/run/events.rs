//! What each event does to the state of a run.
//!
//! The events may come from a process that runs a student's code, so nothing here trusts them.

use std::sync::atomic::Ordering::Relaxed;

use sched_core::{Event, Object, ObjectKind, Sink, SwitchReason, ThreadId, Tick, WakeCause};
use sched_scenario::{Note, Recorder};

use super::{End, Run, Said};
use crate::thread_record::{Status, ThreadRecord};

impl Run<'_> {
    fn add_thread(&mut self, tick: Tick, index: u32) {
        let starts = self.starts.get_mut(index as usize);
        let instance = starts.map_or(0, |starts| {
            std::mem::replace(starts, starts.saturating_add(1))
        });
        self.cpus.runnable += 1;
        let mut thread = ThreadRecord::new(index, instance, tick);
        if let Some(process) = self
            .exercise()
            .and_then(|exercise| exercise.processes.get(index as usize))
        {
            // It has waited to be admitted, unless it has been in I/O.
            thread.start = Tick(process.arrival).min(tick);
            thread.waiting = tick.since(thread.start).saturating_sub(process.margins[0]);
        }
        self.threads.push(thread);
    }

    #[inline(always)]
    fn switch(&mut self, tick: Tick, to: Option<ThreadId>, reason: SwitchReason) {
        self.switches += 1;
        if self.switches.is_multiple_of(256)
            && let Some(clock) = &self.shared_clock
        {
            clock.store(tick.0, Relaxed);
        }
        if let Some(began) = self.switch_began {
            self.switch_began = None;
            self.switch_ticks += tick.since(began);
        } else if reason == SwitchReason::Slept {
            // Its `Sleep` has charged the thread that leaves.
        } else if let Some(from) = self.thread_mut(self.running) {
            from.leave_cpu(tick, reason == SwitchReason::Polled);
        }
        self.running = to;
        let cpu = self.cpus.current as u8;
        let Some(to) = self.thread_mut(to) else {
            return;
        };
        let waited = tick.since(to.since);
        to.first_run = to.first_run.min(tick);
        (to.since, to.on_cpu) = (tick, Some(cpu));
        if to.status != Status::Polling {
            to.waiting = to.waiting.saturating_add(waited);
            if std::mem::replace(&mut to.status, Status::Ready) == Status::Woken {
                to.latencies.add(waited);
                self.latencies.add(waited);
            }
        }
    }

    #[cold]
    fn begin_switch(&mut self, tick: Tick) {
        self.switch_began = Some(tick);
        if let Some(from) = self.thread_mut(self.running) {
            from.leave_cpu(tick, from.status == Status::Polling);
        }
    }

    /// The running thread stops being ready.
    #[inline(always)]
    fn stop(&mut self, tick: Tick, status: Status, until: Tick) {
        self.cpus.runnable -= i64::from(status != Status::Polling);
        if let Some(thread) = self.thread_mut(self.running) {
            thread.leave_cpu(tick, false);
            (thread.status, thread.until) = (status, until);
        }
    }

    fn exit(&mut self, tick: Tick) {
        let process = self
            .exercise()
            .zip(self.thread_mut(self.running))
            .and_then(|(exercise, thread)| exercise.processes.get(thread.index as usize));
        let last_io = process.map_or(0, |process| process.margins[1]);
        self.stop(tick, Status::Exited, tick.after(last_io));
    }

    #[inline(always)]
    fn wake(&mut self, tick: Tick, id: ThreadId, cause: WakeCause) {
        self.cpus.runnable += i64::from(cause != WakeCause::Polled);
        let Some(thread) = self.thread_mut(Some(id)) else {
            return;
        };
        if cause == WakeCause::Polled {
            // It could have gone on from the end of its sleep, had it had the CPU.
            let late = tick.since(thread.until);
            thread.leave_cpu(tick, true);
            thread.waiting = thread.waiting.saturating_add(late);
            thread.status = Status::Ready;
            thread.latencies.add(late);
            self.latencies.add(late);
        } else {
            let (was, waited) = (thread.status, tick.since(thread.since));
            (thread.status, thread.since) = (Status::Woken, tick);
            if matches!(was, Status::Waiting(object) if object.kind == ObjectKind::Lock) {
                self.lock_waits.add(waited);
            }
        }
        match (cause, &mut self.wakes) {
            (WakeCause::Timer | WakeCause::Polled, Some(wakes)) => wakes.push((id, tick)),
            (WakeCause::Given(object), _) => self.set_holder(object, Some(id)),
            _ => {}
        }
    }

    fn set_holder(&mut self, object: Object, holder: Option<ThreadId>) {
        match holder {
            _ if object.kind != ObjectKind::Lock => None,
            Some(holder) => self.holders.insert(object, holder),
            None => self.holders.remove(&object),
        };
    }

    /// Charges threads that are still running, and counts the waits that are still open up to `tick`.
    fn settle(&mut self, tick: Tick, end: End) {
        // The last burst of a table's process may be I/O, which goes on after its thread has exited.
        let finishes = self.threads.iter().filter_map(ThreadRecord::finish);
        let tick = Tick(finishes.fold(tick.0, u64::max));
        self.now = tick;
        let unfinished = self
            .threads
            .iter()
            .filter(|thread| thread.status != Status::Exited);
        self.misses = unfinished.fold(self.misses, |misses, thread| {
            misses.saturating_add(self.overdue_jobs(thread))
        });
        let switch_began = self.switch_began.take();
        self.switch_ticks += switch_began.map_or(0, |began| tick.since(began));
        self.count_cpu_time(tick);
        let running: Vec<ThreadId> = (0..self.cpu_count())
            .filter_map(|cpu| self.running_on(cpu))
            .collect();
        for (id, thread) in (0..).map(ThreadId).zip(&mut self.threads) {
            let latency = match thread.status {
                Status::Woken => Some(tick.since(thread.since)),
                Status::Polling if thread.until <= tick => {
                    thread.waiting = thread.waiting.saturating_add(tick.since(thread.until));
                    Some(tick.since(thread.until))
                }
                Status::Waiting(object) if object.kind == ObjectKind::Lock => {
                    self.lock_waits.add(tick.since(thread.since));
                    None
                }
                _ => None,
            };
            if let Some(ticks) = latency {
                thread.latencies.add(ticks);
                self.latencies.add(ticks);
            }
            if switch_began.is_none() && running.contains(&id) && thread.status != Status::Exited {
                thread.leave_cpu(tick, thread.status == Status::Polling);
            } else if matches!(thread.status, Status::Ready | Status::Woken) {
                thread.waiting = thread
                    .waiting
                    .saturating_add(tick.since(std::mem::replace(&mut thread.since, tick)));
            }
        }
        self.end = Some(end);
    }
}

impl Sink for Run<'_> {
    // Each caller knows which event it has, so all but one arm fall away.
    #[inline(always)]
    fn record(&mut self, tick: Tick, event: Event) {
        self.now = tick;
        match event {
            Event::Switch { to, reason } => self.switch(tick, to, reason),
            Event::Sleep { until, polls } => self.stop(
                tick,
                if polls {
                    Status::Polling
                } else {
                    Status::Asleep
                },
                until,
            ),
            Event::Block { on, until } => self.stop(
                tick,
                on.map_or(Status::Parked, Status::Waiting),
                until.unwrap_or(Tick::NEVER),
            ),
            Event::Switching { .. } => self.begin_switch(tick),
            Event::Cpus(_) | Event::OnCpu(_) | Event::Assign { .. } | Event::Migrate { .. } => {
                self.follow_cpus(tick, event)
            }
            Event::Exit => self.exit(tick),
            Event::Wake { thread, cause } => self.wake(tick, thread, cause),
            Event::Take(object) => self.set_holder(object, self.running),
            Event::Give(object) => self.set_holder(object, None),
            Event::Create {
                thread, priority, ..
            }
            | Event::Priority {
                thread,
                to: priority,
                ..
            } => {
                if let Some(thread) = self.thread_mut(Some(thread)) {
                    thread.priority = priority;
                }
            }
            _ => {}
        }
    }
}

impl Recorder for Run<'_> {
    fn note(&mut self, tick: Tick, note: Note<'_>) {
        self.now = tick;
        match note {
            Note::Declared(index) => self.add_thread(tick, index),
            Note::Named(name) => {
                self.add_thread(tick, (self.starts.len() + self.given_names.len()) as u32);
                self.given_names.push(name.into());
            }
            Note::Say(text) if self.keeps_said => {
                let thread = self.name(self.running).to_string();
                self.said.push(Said {
                    tick: tick.0,
                    thread,
                    text: text.into(),
                });
            }
            Note::JobDone(due) => self.finish_job(tick, due),
            Note::End(ending) => self.settle(tick, End::Ended(ending)),
            Note::Crash(message) => self.settle(tick, End::Crashed(message.into())),
            _ => {}
        }
    }
}
