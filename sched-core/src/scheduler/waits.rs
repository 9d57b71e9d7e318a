//! Waiting for one another: locks, semaphores, condition variables, and bare block and unblock.
//!
//! A release or an up hands the lock or the unit straight to the waiter it wakes, so a woken thread
//! never has to try again. A `timeout` is in ticks, and at least 1.

use super::{Cpu, Decided, Decision, Scheduler};
use crate::{
    Condvar, Event, Fault, FaultKind, Lock, LockProtocol, Object, PolicySet, ReadyQueue, Semaphore,
    Sink, SwitchReason, Thread, ThreadRef, WakeCause, loan::Loan,
};

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// Takes `lock` if it is free, and says whether it was. Thread context.
    pub fn try_acquire(&mut self, lock: &mut Lock) -> Result<bool, Fault> {
        let thread = self.cpu.current().clone();
        match lock.holder() {
            Some(holder) if holder == thread.id() => Err(self
                .cpu
                .fault(&thread, FaultKind::AcquiredTwice(lock.object))),
            Some(_) => Ok(false),
            None => {
                self.cpu.emit(Event::Take(lock.object));
                self.grant(lock, &thread);
                Ok(true)
            }
        }
    }

    /// Takes `lock`, or waits for it. When the thread runs again it holds the lock, unless it
    /// [`timed_out`](Self::timed_out). Thread context.
    pub fn acquire(&mut self, lock: &mut Lock, timeout: Option<u64>) -> Decided {
        let thread = self.cpu.current().clone();
        thread.timed_out.set(false);
        if self.try_acquire(lock)? {
            return Ok(Decision::Continue);
        }
        let holder = self.holder(lock).cloned();
        self.cpu
            .join((lock.object, &mut lock.loan), holder.as_ref(), timeout);
        if let Some(holder) = holder {
            self.donation(Some(lock.object), None, |protocol, cx| {
                protocol.on_wait(&thread, &holder, cx)
            });
        }
        self.cpu.suspend(SwitchReason::Blocked)
    }

    /// Releases `lock`, which may cost the running thread the CPU. Thread context.
    pub fn release(&mut self, lock: &mut Lock) -> Decided {
        self.cpu.require(lock, FaultKind::ReleasedUnheld)?;
        self.hand_over(lock);
        self.preempt()
    }

    /// Takes a unit if there is one, and says whether there was. Thread context.
    pub fn try_down(&mut self, semaphore: &mut Semaphore) -> bool {
        let available = semaphore.count > 0;
        if available {
            semaphore.count -= 1;
            self.cpu.emit(Event::Take(semaphore.object));
        }
        available
    }

    /// Takes a unit, or waits for one. When the thread runs again it has the unit, unless it
    /// [`timed_out`](Self::timed_out). Thread context.
    pub fn down(&mut self, semaphore: &mut Semaphore, timeout: Option<u64>) -> Decided {
        self.cpu.current().timed_out.set(false);
        if self.try_down(semaphore) {
            return Ok(Decision::Continue);
        }
        self.cpu
            .join((semaphore.object, &mut semaphore.loan), None, timeout);
        self.cpu.suspend(SwitchReason::Blocked)
    }

    /// Adds a unit, which may cost the running thread the CPU. Thread context.
    pub fn up(&mut self, semaphore: &mut Semaphore) -> Decided {
        self.up_without_preempting(semaphore);
        self.preempt()
    }

    /// Adds a unit and switches to nobody. Any context, interrupt handlers included.
    pub fn up_without_preempting(&mut self, semaphore: &mut Semaphore) {
        self.cpu.emit(Event::Give(semaphore.object));
        if self
            .cpu
            .wake_first(semaphore.object, semaphore.loan)
            .is_none()
        {
            semaphore.count = semaphore.count.saturating_add(1);
        }
    }

    /// Releases `lock` and waits on `condvar`, in one step. When the thread runs again, it must
    /// [`acquire`](Self::acquire) the lock, whether or not it timed out. Thread context.
    pub fn wait(
        &mut self,
        condvar: &mut Condvar,
        lock: &mut Lock,
        timeout: Option<u64>,
    ) -> Decided {
        self.cpu.require(lock, FaultKind::WaitedWithoutLock)?;
        self.cpu.current().timed_out.set(false);
        self.hand_over(lock);
        self.cpu
            .join((condvar.object, &mut condvar.loan), None, timeout);
        self.cpu.suspend(SwitchReason::Blocked)
    }

    /// Wakes one waiter of `condvar`, if it has any. Thread context, with `lock` held.
    pub fn signal(&mut self, condvar: &mut Condvar, lock: &Lock) -> Decided {
        self.cpu.require(lock, FaultKind::SignalledWithoutLock)?;
        self.cpu.emit(Event::Give(condvar.object));
        self.cpu.wake_first(condvar.object, condvar.loan);
        self.preempt()
    }

    /// Wakes all waiters of `condvar` before any of them runs. Thread context, with `lock` held.
    pub fn broadcast(&mut self, condvar: &mut Condvar, lock: &Lock) -> Decided {
        self.cpu.require(lock, FaultKind::SignalledWithoutLock)?;
        self.cpu.emit(Event::Broadcast(condvar.object));
        while self.cpu.wake_first(condvar.object, condvar.loan).is_some() {}
        self.preempt()
    }

    /// Whether the running thread's latest `acquire`, `down` or `wait` gave up. Thread context.
    pub fn timed_out(&self) -> bool {
        self.cpu.current().timed_out.get()
    }

    /// Blocks the running thread until it is [unblocked](Self::unblock). Thread context.
    pub fn block(&mut self) -> Decided {
        self.cpu.current().parked.set(true);
        self.cpu.emit(Event::Block {
            on: None,
            until: None,
        });
        self.cpu.suspend(SwitchReason::Blocked)
    }

    /// Makes a thread that called [`block`](Self::block) ready, and switches to nobody. Any context.
    pub fn unblock(&mut self, thread: &ThreadRef<T>) -> Result<(), Fault> {
        if !self.cpu.thread_table.live.contains(thread) || !thread.parked.replace(false) {
            return Err(self.cpu.fault(thread, FaultKind::NotParked));
        }
        self.cpu.wake(thread.clone(), WakeCause::Unblocked);
        Ok(())
    }

    /// The thread that holds `lock`, if it is alive.
    pub fn holder(&self, lock: &Lock) -> Option<&ThreadRef<T>> {
        let (id, slot) = lock.holder?;
        self.cpu
            .thread_table
            .at(slot)
            .filter(|thread| thread.id() == id)
    }

    fn grant(&mut self, lock: &mut Lock, thread: &ThreadRef<T>) {
        lock.holder = Some((thread.id(), thread.slot()));
        thread.locks_held.set(thread.locks_held.get() + 1);
        self.donation(Some(lock.object), Some(lock.ceiling), |protocol, cx| {
            protocol.on_acquire(thread, cx)
        });
    }

    fn hand_over(&mut self, lock: &mut Lock) {
        let former = self.cpu.current().clone();
        former.locks_held.set(former.locks_held.get() - 1);
        lock.holder = None;
        self.cpu.emit(Event::Give(lock.object));
        if let Some(next) = self.cpu.wake_first(lock.object, lock.loan) {
            self.grant(lock, &next);
        }
        self.donation(Some(lock.object), Some(lock.ceiling), |protocol, cx| {
            protocol.on_release(&former, cx)
        });
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    fn require(&self, lock: &Lock, otherwise: fn(Object) -> FaultKind) -> Result<(), Fault> {
        let thread = self.current();
        if lock.holder() == Some(thread.id()) {
            Ok(())
        } else {
            Err(self.fault(thread, otherwise(lock.object)))
        }
    }

    /// Adds the running thread to the waiters of an object.
    fn join(
        &mut self,
        queue: (Object, &mut Option<Loan>),
        holder: Option<&ThreadRef<T>>,
        timeout: Option<u64>,
    ) {
        let thread = self.current().clone();
        let until = timeout.map(|ticks| self.now.after(ticks.max(1)));
        self.emit(Event::Block {
            on: Some(queue.0),
            until,
        });
        if let Some(until) = until {
            self.timers.start(thread.clone(), until, self.now);
        }
        let rank = self.ready.waiter_rank(&thread, self.now);
        self.turnstiles.join(queue, holder, thread, rank);
    }

    fn wake_first(&mut self, object: Object, loan: Option<Loan>) -> Option<ThreadRef<T>> {
        let thread = self.turnstiles.pop(loan)?;
        self.timers.cancel(&thread);
        self.wake(thread.clone(), WakeCause::Given(object));
        Some(thread)
    }
}
