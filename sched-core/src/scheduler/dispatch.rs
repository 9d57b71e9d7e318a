//! Giving out the CPU: slices, preemption and the pick.

use super::{Cpu, Decided, Decision, Scheduler};
use crate::{
    Conventions, Enqueue, EnqueueReason, Event, Evidence, FaultKind, PolicySet, ReadyQueue, Sink,
    State, SwitchReason, Thread, ThreadRef, WakeCause,
};

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// Takes the CPU from the running thread if its slice is used up or it is outranked, and from
    /// the idle thread if anybody is ready. Thread context, or on the way out of an interrupt.
    #[inline(always)]
    pub fn preempt(&mut self) -> Decided {
        let cpu = &mut self.cpu;
        match &cpu.running {
            None if cpu.has_work() => cpu.dispatch(SwitchReason::Idle),
            Some(_) if cpu.conventions().no_preempt || cpu.is_switching() => Ok(Decision::Continue),
            Some(_) if cpu.slice.has_ended() => {
                if cpu.ready.owns_priorities() {
                    cpu.tell_of_slice_end();
                }
                cpu.requeue(EnqueueReason::SliceEnded, SwitchReason::SliceEnded)
            }
            Some(running) => {
                if cpu.ready_count == 0
                    || !cpu.ready.outranks(running, cpu.now)
                    || !cpu.must_give_way()
                {
                    cpu.report_evidence(Evidence::Kept);
                    return Ok(Decision::Continue);
                }
                if cpu.conventions().keep_place {
                    return cpu.requeue_in_place();
                }
                cpu.requeue(EnqueueReason::Preempted, SwitchReason::Preempted)
            }
            None if cpu.multi().is_some() => cpu.look_for_work(),
            None => Ok(Decision::Continue),
        }
    }

    /// Puts the running thread back in the ready queue and picks again. Thread context.
    #[inline]
    pub fn yield_now(&mut self) -> Decided {
        self.cpu
            .requeue(EnqueueReason::Yielded, SwitchReason::Yielded)
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    #[inline(always)]
    pub(super) fn make_ready(&mut self, thread: ThreadRef<T>, reason: EnqueueReason) {
        self.enqueue(thread, Enqueue::new(self.now, reason));
    }

    #[inline(always)]
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        thread.state.set(State::Ready);
        if self.multi().is_some() {
            return self.enqueue_at_home(thread, cx);
        }
        self.ready_count += 1;
        self.ready.enqueue(thread, cx);
    }

    #[inline(always)]
    pub(super) fn wake(&mut self, thread: ThreadRef<T>, cause: WakeCause) {
        self.emit(Event::Wake {
            thread: thread.id(),
            cause,
        });
        self.make_ready(thread, EnqueueReason::Woken);
    }

    #[inline(never)]
    pub(super) fn requeue(&mut self, entry: EnqueueReason, reason: SwitchReason) -> Decided {
        self.report_evidence(Evidence::Requeued(entry));
        self.make_ready(self.current().clone(), entry);
        self.dispatch(reason)
    }

    #[cold]
    fn requeue_in_place(&mut self) -> Decided {
        let thread = self.current().clone();
        thread.slice_left.set(self.slice.left());
        let cx = Enqueue {
            keeps_place: true,
            ..Enqueue::new(self.now, EnqueueReason::Preempted)
        };
        self.enqueue(thread, cx);
        self.dispatch(SwitchReason::Preempted)
    }

    #[inline(never)]
    fn tell_of_slice_end(&mut self) {
        let (ready, mut cx) = self.accounting();
        if let Some(running) = cx.running() {
            ready.on_slice_end(running, &mut cx);
        }
        self.apply_requests();
    }

    /// What the conventions add to a pick. It says whether that has begun a switch that takes time.
    #[cold]
    fn follow_conventions(&mut self, next: &ThreadRef<T>, reason: SwitchReason) -> bool {
        if let left @ 1.. = next.slice_left.take() {
            self.slice.resume(left);
        }
        let Conventions {
            switch_ticks,
            idle_switch_costs,
            ..
        } = self.conventions;
        let costs = switch_ticks > 0
            && self
                .running
                .as_ref()
                .map_or(idle_switch_costs, |running| running != next);
        if costs {
            let until = self.now.after(switch_ticks);
            self.emit(Event::Switching {
                to: next.id(),
                until,
            });
            (self.switching, self.running) = (Some((until, reason)), Some(next.clone()));
        }
        costs
    }

    /// After the accounting and the wake-ups of a tick that went to a switch.
    #[cold]
    pub(super) fn finish_switch_if_due(&mut self) {
        if let Some((_, reason)) = self.switching.take_if(|(until, _)| *until <= self.now) {
            let to = self.running.as_ref().map(|thread| thread.id());
            self.emit(Event::Switch { to, reason });
        }
    }

    /// Blocks the running thread and picks another.
    #[inline]
    pub(super) fn suspend(&mut self, reason: SwitchReason) -> Decided {
        self.stop_running();
        self.dispatch(reason)
    }

    #[inline(always)]
    pub(super) fn stop_running(&mut self) {
        if let Some(thread) = &self.running {
            thread.state.set(State::Blocked);
            self.ready.on_stop(thread);
        }
    }

    /// Picks who runs. The thread that was running is already where it belongs.
    #[inline(never)]
    pub(super) fn dispatch(&mut self, reason: SwitchReason) -> Decided {
        self.dispatch_inline(reason)
    }

    /// [`dispatch`](Self::dispatch), for the one caller that is worth a copy of it.
    #[inline(always)]
    pub(super) fn dispatch_inline(&mut self, reason: SwitchReason) -> Decided {
        let Some(next) = self.pick() else {
            return self.go_idle(reason);
        };
        if next.state() != State::Ready
            || !self.thread_table.live.contains(&next)
            || !self.is_at_home(&next)
        {
            return Err(self.fault(&next, FaultKind::PickedUnready(next.state())));
        }
        next.state.set(State::Running);
        self.ready_count -= 1;
        let migration = if self.multi().is_some() {
            self.note_pick(Some(&next))
        } else {
            None
        };
        self.picked_again = next.picked_at.replace(self.now) == self.now;
        self.slice
            .restart(self.ready.time_slice(&next, self.slice.configured));
        if (self.conventions().keep_place || self.conventions().switch_ticks > 0)
            && self.follow_conventions(&next, reason)
        {
            return Ok(Decision::Switch);
        }
        if self.running.as_ref() == Some(&next) {
            self.report_evidence(Evidence::Repicked);
            return Ok(Decision::Continue);
        }
        self.emit(Event::Switch {
            to: Some(next.id()),
            reason,
        });
        self.running = Some(next);
        if let Some(migration) = migration {
            self.emit_rare(migration);
        }
        Ok(Decision::Switch)
    }

    #[cold]
    #[inline(never)]
    fn emit_rare(&mut self, event: Event) {
        self.emit(event);
    }

    #[inline(never)]
    fn go_idle(&mut self, reason: SwitchReason) -> Decided {
        if self.has_work()
            && let Some(lost) = self
                .thread_table
                .live
                .iter()
                .find(|t| t.state() == State::Ready && self.is_at_home(t))
        {
            return Err(self.fault(lost, FaultKind::Lost));
        }
        self.emit(Event::Switch { to: None, reason });
        self.running = None;
        if self.multi().is_some() {
            self.note_pick(None);
        }
        Ok(Decision::Switch)
    }
}
