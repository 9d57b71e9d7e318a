//! The passing of time: the tick, sleeps and time-outs.

use super::{Cpu, Decided, Decision, Scheduler};
use crate::{
    Accounting, EnqueueReason, Event, Fault, FaultKind, LockProtocol, PolicySet, ReadyQueue,
    Scrutiny, Sink, SleepList, SleepQueue, SwitchReason, Thread, ThreadRef, Tick, WakeCause,
};

/// What a sleeper must do after it has looked at the clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Poll {
    /// The sleep is over.
    Awake,
    /// It has yielded. Act on the decision, and poll again when it next runs.
    Yielded(Decision),
    /// It has been picked twice on this tick. Stay on the CPU until the next, and poll again.
    Burn,
}

pub(super) struct Timers<T, S> {
    pub(super) queue: S,
    /// What the queue said when it was asked, once.
    blocks: bool,
    /// The time-outs, under a policy that does not block.
    polled: SleepList<T>,
    pub(super) pending: usize,
    /// No pending timer is due later. Once it has passed, any that is left is overdue, so a
    /// forgotten sleeper is found without a second queue to check the policy's.
    horizon: Tick,
}

impl<T: Thread, S: SleepQueue<T>> Timers<T, S> {
    pub(super) fn new(queue: S) -> Self {
        Self {
            blocks: queue.blocks(),
            queue,
            polled: SleepList::new(),
            pending: 0,
            horizon: Tick(0),
        }
    }

    #[inline(always)]
    pub(super) fn start(&mut self, thread: ThreadRef<T>, due: Tick, now: Tick) {
        thread.due.set(due);
        thread.timed.set(true);
        if self.pending == 0 || self.horizon < due {
            self.horizon = due;
        }
        self.pending += 1;
        if self.blocks {
            self.queue.insert(thread, due, now);
        } else {
            self.start_polled(thread);
        }
    }

    #[cold]
    fn start_polled(&mut self, thread: ThreadRef<T>) {
        self.polled.insert_by_key(thread, |thread| thread.due.get());
    }

    #[inline]
    pub(super) fn cancel(&mut self, thread: &ThreadRef<T>) {
        if thread.timed.replace(false) {
            self.pending -= 1;
            thread.due.set(Tick::NEVER);
            if self.blocks {
                self.queue.cancel(thread);
            } else {
                self.polled.remove(thread);
            }
        }
    }

    #[inline(always)]
    fn pop_due(&mut self, now: Tick) -> Option<ThreadRef<T>> {
        match self.polled.front() {
            Some(first) if first.due.get() <= now => self.polled.pop_front(),
            _ => self.queue.pop_due(now),
        }
    }

    #[inline]
    pub(super) fn next_due(&self, now: Tick) -> Tick {
        match self.polled.front() {
            Some(first) => first.due.get(),
            None if !self.blocks => Tick::NEVER,
            // It may hold a thread that it should have let go, and every machine must find that alike.
            None if self.pending == 0 => self.queue.next_due(now),
            None => self.queue.next_due(now).min(self.horizon),
        }
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// The timer interrupt: advances the clock, lets the ready policy do its accounting, and ends the
    /// sleeps and time-outs that are due. It switches to nobody: follow it with
    /// [`preempt`](Self::preempt). With several CPUs, only CPU 0 calls it, for all. Interrupt context.
    #[inline(always)]
    pub fn tick(&mut self) -> Result<(), Fault> {
        let cpu = &mut self.cpu;
        let now = cpu.now.after(1);
        cpu.now = now;
        let is_switching = cpu.is_switching();
        if cpu.multi().is_some() {
            cpu.account_on_all();
        } else {
            if !is_switching {
                cpu.slice.charge_tick();
            }
            cpu.account_for_tick();
        }
        cpu.timers.queue.on_tick(now);
        while let Some(thread) = self.cpu.timers.pop_due(now) {
            self.expire(thread)?;
        }
        if self.cpu.timers.pending > 0 && self.cpu.timers.horizon <= now {
            self.cpu.check_for_overdue()?;
        }
        if is_switching {
            self.cpu.finish_switch_if_due();
        }
        Ok(())
    }

    /// Puts the running thread to sleep; does nothing if `until` has come. When the thread runs
    /// again, [`poll_sleep`](Self::poll_sleep) until it is awake. Thread context.
    #[inline(always)]
    pub fn sleep_until(&mut self, until: Tick) -> Decided {
        let cpu = &mut self.cpu;
        if until <= cpu.now {
            return Ok(Decision::Continue);
        }
        let polls = !cpu.timers.blocks;
        cpu.emit(Event::Sleep { until, polls });
        if polls {
            // `NEVER` means that the thread is awake.
            cpu.current().due.set(until.min(Tick(u64::MAX - 1)));
            cpu.requeue(EnqueueReason::Yielded, SwitchReason::Polled)
        } else {
            cpu.timers.start(cpu.current().clone(), until, cpu.now);
            cpu.stop_running();
            cpu.dispatch_inline(SwitchReason::Slept)
        }
    }

    /// Whether the running thread's sleep is over. Under a policy that blocks, it always is.
    /// Thread context.
    #[inline]
    pub fn poll_sleep(&mut self) -> Result<Poll, Fault> {
        let cpu = &mut self.cpu;
        let thread = cpu.current();
        if thread.due.get() == Tick::NEVER {
            Ok(Poll::Awake)
        } else if thread.due.get() <= cpu.now {
            thread.due.set(Tick::NEVER);
            cpu.emit(Event::Wake {
                thread: thread.id(),
                cause: WakeCause::Polled,
            });
            Ok(Poll::Awake)
        } else if cpu.picked_again {
            Ok(Poll::Burn)
        } else {
            cpu.requeue(EnqueueReason::Yielded, SwitchReason::Polled)
                .map(Poll::Yielded)
        }
    }

    #[inline(always)]
    fn expire(&mut self, thread: ThreadRef<T>) -> Result<(), Fault> {
        let cpu = &mut self.cpu;
        let due = thread.due.replace(Tick::NEVER);
        if !thread.timed.replace(false) || !cpu.thread_table.live.contains(&thread) {
            return Err(cpu.fault(&thread, FaultKind::WokenUnasked));
        } else if due > cpu.now {
            return Err(cpu.fault(&thread, FaultKind::WokenEarly(due)));
        } else if due < cpu.now {
            return Err(cpu.fault(&thread, FaultKind::WokenLate(due)));
        }
        cpu.timers.pending -= 1;
        if thread.waits_in.get().is_some() {
            self.time_out(thread);
        } else {
            cpu.wake(thread, WakeCause::Timer);
        }
        Ok(())
    }

    #[inline(never)]
    fn time_out(&mut self, thread: ThreadRef<T>) {
        let cpu = &mut self.cpu;
        let Some(turnstile) = cpu.turnstiles.of(&thread) else {
            return;
        };
        let (object, holder) = (turnstile.object, turnstile.holder.clone());
        cpu.turnstiles.leave(&thread);
        thread.timed_out.set(true);
        cpu.wake(thread.clone(), WakeCause::TimedOut(object));
        if let Some(holder) = holder {
            self.donation(Some(object), None, |protocol, cx| {
                protocol.on_give_up(&thread, &holder, cx)
            });
        }
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    /// The ready policy, and what it is to see of a tick.
    #[inline(always)]
    pub(super) fn tick_accounting(&mut self) -> (&mut P::Ready, Accounting<'_, T>) {
        let is_switching = self.is_switching();
        let (ready, mut cx) = self.accounting();
        if is_switching {
            // The tick is nobody's, and the thread that it leads to is as good as ready.
            (cx.running, cx.ready_count) = (None, cx.ready_count + 1);
        }
        (ready, cx)
    }

    /// The ready policy's part of a tick.
    #[inline(always)]
    pub(super) fn account_for_tick(&mut self) {
        self.picked_again = false;
        let (ready, mut cx) = self.tick_accounting();
        ready.on_tick(&mut cx);
        if self.sink.scrutiny() == Scrutiny::Accounting {
            self.report_accounting();
        }
        self.apply_requests();
    }

    #[cold]
    pub(super) fn check_for_overdue(&self) -> Result<(), Fault> {
        let timed = self
            .thread_table
            .live
            .iter()
            .filter(|thread| thread.timed.get());
        match timed.min_by_key(|thread| thread.due.get()) {
            Some(first) if first.due.get() <= self.now => {
                Err(self.fault(first, FaultKind::WokenLate(first.due.get())))
            }
            _ => Ok(()),
        }
    }
}
