//! Asking the balancer, checking its answers, and moving threads.

use super::{Cpu, Scheduler};
use crate::{
    Balancer, Cpus, EnqueueReason, Event, Fault, FaultKind, Layout, PolicySet, ReadyQueue, Sink,
    State, Thread, ThreadRef, ready_lists::bits,
};

/// More moves than this for each live thread, with no time between them, are taken to be endless.
const MOVES_PER_THREAD: usize = 200;

impl<T: Thread, P: PolicySet<T>, K: Sink> Scheduler<T, P, K> {
    /// Lets the balancer move threads. With several CPUs, call it after each [`tick`](Self::tick).
    /// Any context.
    pub fn rebalance(&mut self) -> Result<(), Fault> {
        let misplaced = self.cpu.multi().and_then(|multi| multi.pending_fault);
        misplaced.map_or_else(|| self.cpu.rebalance(), Err)
    }
}

impl<T: Thread, P: PolicySet<T>, K: Sink> Cpu<T, P, K> {
    pub(super) fn layout(&self) -> Layout {
        self.multi().map_or(Layout::Fixed, |multi| multi.layout)
    }

    fn ask<R>(
        &mut self,
        question: impl FnOnce(&mut dyn Balancer<T>, &Cpus<'_, T>) -> Option<R>,
    ) -> Option<R> {
        let multi = self.multi.as_deref_mut()?;
        let (parked, own, running) = (
            &multi.parked,
            usize::from(self.number),
            self.running.as_ref(),
        );
        let running = move |cpu: usize| {
            if cpu == own {
                running
            } else {
                parked[cpu].running.as_ref()
            }
        };
        question(
            &mut *multi.balancer,
            &Cpus {
                now: self.now,
                ready_lists: &multi.ready_lists,
                thread_table: &self.thread_table,
                running: &running,
            },
        )
    }

    fn is_allowed(&self, thread: &ThreadRef<T>, cpu: usize) -> bool {
        self.multi().is_some_and(|multi| cpu < multi.parked.len()) && thread.may_run_on(cpu)
    }

    /// Gives a new thread its CPU, and tells the ready policies that need to know.
    #[cold]
    pub(super) fn place(&mut self, thread: &ThreadRef<T>, parent: Option<&ThreadRef<T>>) {
        let wanted = self
            .ask(|balancer, cpus| Some(balancer.place(thread, cpus)))
            .unwrap_or(0);
        let fault = (self.layout() != Layout::Shared && !self.is_allowed(thread, wanted))
            .then(|| self.fault(thread, FaultKind::Misplaced(wanted as u64)));
        let home = if fault.is_some() || self.layout() == Layout::Shared {
            0
        } else {
            wanted as u8
        };
        let (layout, is_movable) = (self.layout(), self.ready.movable().is_some());
        let Some(multi) = &mut self.multi else { return };
        multi.make_room(thread.slot());
        multi.pending_fault = multi.pending_fault.or(fault);
        // What a child inherits is known only where its parent runs, which is here.
        let source = if parent.is_some() && is_movable {
            self.number
        } else {
            home
        };
        let others = match layout {
            Layout::Moving => multi.ready_lists.all(),
            Layout::Fixed => 1 << home,
            Layout::Shared => 0,
        };
        for number in bits(others & !(1 << source))
            .map(|cpu| cpu as u8)
            .chain([source])
        {
            // Only the last one's idea of its priority counts.
            thread.assigned.set(None);
            self.requests.reprioritised.clear();
            thread.cpu.set(number);
            let parent = parent.filter(|_| number == self.number);
            self.visit(number, |cpu| {
                let (ready, mut cx) = cpu.accounting();
                ready.on_create(thread, parent, &mut cx);
            });
        }
        self.hand_on(thread, home);
    }

    #[inline]
    pub(super) fn report_placement(&mut self, thread: &ThreadRef<T>) {
        if self.multi().is_some() && self.layout() != Layout::Shared {
            self.emit(Event::Assign {
                thread: thread.id(),
                to: thread.cpu.get(),
            });
        }
    }

    /// Puts a thread that is in no queue in the care of CPU `to`, with its standing.
    fn hand_on(&mut self, thread: &ThreadRef<T>, to: u8) {
        let from = thread.cpu.replace(to);
        if from != to
            && let Some(standing) =
                self.visit(from, |cpu| Some(cpu.ready.movable()?.carried_state(thread)))
        {
            self.visit(to, |cpu| {
                cpu.ready
                    .movable()
                    .map(|ready| ready.adopt(thread, standing))
            });
        }
    }

    /// Lets the balancer give a waking thread another CPU.
    #[inline]
    pub(super) fn select_cpu(&mut self, thread: &ThreadRef<T>) {
        let previous = thread.cpu.get().into();
        let wanted = self.ask(|balancer, cpus| Some(balancer.select_cpu(thread, previous, cpus)));
        if let Some(to) = wanted.filter(|&to| to != previous) {
            self.move_waking(thread, to);
        }
    }

    #[inline(never)]
    fn move_waking(&mut self, thread: &ThreadRef<T>, to: usize) {
        if self.is_allowed(thread, to) {
            self.emit(Event::Assign {
                thread: thread.id(),
                to: to as u8,
            });
            return self.hand_on(thread, to as u8);
        }
        let fault = self.fault(thread, FaultKind::Misplaced(to as u64));
        if let Some(multi) = &mut self.multi {
            multi.pending_fault.get_or_insert(fault);
        }
    }

    fn move_ready(&mut self, thread: ThreadRef<T>, to: usize) -> Result<(), Fault> {
        let from = thread.cpu.get();
        if thread.state() != State::Ready || !self.thread_table.live.contains(&thread) {
            return Err(self.fault(&thread, FaultKind::MovedUnready(thread.state())));
        } else if !self.is_allowed(&thread, to) || to == from.into() {
            return Err(self.fault(&thread, FaultKind::Misplaced(to as u64)));
        }
        self.emit(Event::Assign {
            thread: thread.id(),
            to: to as u8,
        });
        self.alert(&thread);
        if let Some(multi) = &mut self.multi {
            multi
                .ready_lists
                .remove(from.into(), thread.slot(), thread.data().cpus());
        }
        self.visit(from, |cpu| {
            cpu.ready_count -= 1;
            cpu.ready.movable().map(|ready| ready.remove(&thread))
        });
        self.hand_on(&thread, to as u8);
        self.make_ready(thread, EnqueueReason::Moved);
        Ok(())
    }

    fn has_threads_to_move(&self) -> bool {
        self.multi()
            .is_some_and(|multi| multi.layout == Layout::Moving && multi.ready_lists.total() > 0)
    }

    /// Says whether the balancer has found this idle CPU a thread.
    pub(super) fn steal(&mut self) -> Result<bool, Fault> {
        let idle = self.number.into();
        match self
            .has_threads_to_move()
            .then(|| self.ask(|balancer, cpus| balancer.steal(idle, cpus)))
            .flatten()
        {
            Some(thread) => self.move_ready(thread, idle).map(|()| true),
            None => Ok(false),
        }
    }

    pub(super) fn rebalance(&mut self) -> Result<(), Fault> {
        let mut moves_left = self.thread_table.len().saturating_mul(MOVES_PER_THREAD);
        while self.has_threads_to_move()
            && let Some((thread, to)) = self.ask(|balancer, cpus| balancer.rebalance(cpus))
        {
            moves_left = moves_left
                .checked_sub(1)
                .ok_or_else(|| self.fault(&thread, FaultKind::Restless))?;
            self.move_ready(thread, to)?;
        }
        Ok(())
    }
}
