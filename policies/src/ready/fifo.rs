use sched_core::{
    Accounting, Enqueue, EnqueueReason, Movable, ReadyList, ReadyQueue, Thread, ThreadRef, Tick,
};

/// Round robin; with a slice of 0, first come first served. The scheduler Pintos is handed out with.
///
/// 1. Threads run in the order in which they became ready.
/// 2. Nobody is preempted before the end of the slice.
/// 3. The longest waiter wakes first. Priority, and so donation, plays no part.
/// 4. With `expired_first`, a thread whose slice ends goes ahead of those that join on the same tick.
pub struct Fifo<T> {
    queue: ReadyList<T>,
    /// Under rule 4, those that have joined on this tick. They are behind all of the `queue`.
    newcomers: Option<(Tick, ReadyList<T>)>,
}

impl<T: Thread> Default for Fifo<T> {
    fn default() -> Self {
        Self {
            queue: ReadyList::new(),
            newcomers: None,
        }
    }
}

impl<T: Thread> Fifo<T> {
    /// Turns on rule 4 with 1.
    #[must_use]
    pub fn expired_first(self, on: u64) -> Self {
        Self {
            newcomers: (on > 0).then(|| (Tick(0), ReadyList::new())),
            ..self
        }
    }

    /// The list that a thread joins under rule 4.
    #[cold]
    fn list_for(&mut self, cx: Enqueue) -> &mut ReadyList<T> {
        let Some((tick, newcomers)) = &mut self.newcomers else {
            return &mut self.queue;
        };
        if core::mem::replace(tick, cx.now) != cx.now {
            while let Some(thread) = newcomers.pop_front() {
                self.queue.push_back(thread);
            }
        }
        if cx.reason == EnqueueReason::SliceEnded {
            &mut self.queue
        } else {
            newcomers
        }
    }
}

impl<T: Thread> ReadyQueue<T> for Fifo<T> {
    #[inline]
    fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
        match cx.reason {
            EnqueueReason::PassedOver => self.queue.push_front(thread),
            _ if self.newcomers.is_some() => self.list_for(cx).push_back(thread),
            _ => self.queue.push_back(thread),
        }
    }

    #[inline]
    fn pick_next(&mut self) -> Option<ThreadRef<T>> {
        self.queue
            .pop_front()
            .or_else(|| self.newcomers.as_mut()?.1.pop_front())
    }

    fn outranks(&mut self, _: &ThreadRef<T>, _: Tick) -> bool {
        false
    }

    fn needs_ticks(&self) -> bool {
        false
    }

    fn steady_ticks(&self, _: &Accounting<'_, T>) -> u64 {
        u64::MAX
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        Some(self)
    }
}

impl<T: Thread> Movable<T> for Fifo<T> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        match &mut self.newcomers {
            Some((_, newcomers)) if newcomers.contains(thread) => newcomers.remove(thread),
            _ => self.queue.remove(thread),
        };
    }

    fn can_be_shared(&self) -> bool {
        true
    }
}
