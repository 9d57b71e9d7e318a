//! The ready policies that are nothing but a key: the thread with the least key runs.

use sched_core::{Enqueue, Thread, ThreadHeap, ThreadRef};

use crate::by_age::ByAge;

/// Where such a policy keeps its threads. That decides the order of equal keys, and whether a thread is preempted.
pub(crate) trait KeyedQueue<T> {
    fn insert(&mut self, thread: ThreadRef<T>, key: u64, cx: Enqueue);
    /// Whether a thread in it takes the CPU from one with this `key`.
    fn preempts(&mut self, key: impl FnOnce() -> u64) -> bool;
}

/// Equals keep their order, and a smaller key preempts.
impl<T: Thread> KeyedQueue<T> for ThreadHeap<T> {
    fn insert(&mut self, thread: ThreadRef<T>, key: u64, cx: Enqueue) {
        self.enqueue(thread, key, cx);
    }

    fn preempts(&mut self, key: impl FnOnce() -> u64) -> bool {
        self.has_below(key())
    }
}

/// The oldest of equals goes first, and nothing preempts.
impl<T> KeyedQueue<T> for ByAge<T> {
    fn insert(&mut self, thread: ThreadRef<T>, key: u64, _: Enqueue) {
        self.push(thread, key);
    }

    fn preempts(&mut self, _: impl FnOnce() -> u64) -> bool {
        false
    }
}

/// Makes a ready policy of a struct around a [`KeyedQueue`]. `key` is a function of a thread and the
/// tick, and orders waiters too. A policy that is not `sliced` lets a thread run until it stops or is preempted.
macro_rules! keyed_policy {
    ($policy:ident, key: $key:path, sliced: $is_sliced:literal) => {
        const _: () = {
            use sched_core::{Accounting, Enqueue, Movable, ReadyQueue, Thread, ThreadRef, Tick};
            use $crate::keyed::KeyedQueue;

            impl<T: Thread> Default for $policy<T> {
                fn default() -> Self {
                    Self(Default::default())
                }
            }

            impl<T: Thread> ReadyQueue<T> for $policy<T> {
                fn enqueue(&mut self, thread: ThreadRef<T>, cx: Enqueue) {
                    let key = $key(&thread, cx.now);
                    KeyedQueue::insert(&mut self.0, thread, key, cx);
                }

                fn pick_next(&mut self) -> Option<ThreadRef<T>> {
                    self.0.pop()
                }

                fn outranks(&mut self, running: &ThreadRef<T>, now: Tick) -> bool {
                    self.0.preempts(|| $key(running, now))
                }

                fn waiter_rank(&self, thread: &ThreadRef<T>, now: Tick) -> i64 {
                    $crate::ranks::least_first($key(thread, now))
                }

                fn time_slice(&self, _: &ThreadRef<T>, configured: u64) -> u64 {
                    if $is_sliced { configured } else { 0 }
                }

                fn on_create(
                    &mut self,
                    thread: &ThreadRef<T>,
                    _: Option<&ThreadRef<T>>,
                    _: &mut Accounting<'_, T>,
                ) {
                    self.0.reserve(thread);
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

            impl<T: Thread> Movable<T> for $policy<T> {
                fn remove(&mut self, thread: &ThreadRef<T>) {
                    self.0.remove(thread);
                }

                fn can_be_shared(&self) -> bool {
                    true
                }
            }

            impl<T> $policy<T> {
                /// Takes over the tables of the policy of another CPU; see `tables.rs`.
                pub(crate) fn take_tables(&mut self, other: &mut Self, cpu: u8) {
                    self.0.take_table(&mut other.0, cpu);
                }
            }
        };
    };
}

pub(crate) use keyed_policy;
