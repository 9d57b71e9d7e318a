//! A ready policy by itself, for a kernel that has its own tasks, timers and locks.

use alloc::vec::Vec;
use core::marker::PhantomData;

use crate::{
    Accounting, CarriedState, Enqueue, EnqueueReason, NewThread, Nice, Priority, ReadyQueue, State,
    Tcb, Thread, ThreadKey, ThreadRef, Tick, policy::Requests, slice::Slice,
    thread_table::ThreadTable,
};

/// The tasks of one CPU, in the order of the ready policy `Q`.
///
/// It decides and never switches. `T` is what you keep with each task, such as a pointer to your own
/// control block, and a task is named by its [`ThreadKey`]. Only [`add`](Self::add) allocates.
///
/// A queue that is made by [`local`](Self::local) suits any policy, and stays on one thread of execution.
/// To keep it behind a lock that several CPUs take, make it with [`new_unchecked`](Self::new_unchecked).
pub struct RunQueue<T: Thread, Q, S = Sendable> {
    policy: Q,
    running: Option<ThreadRef<T>>,
    /// How many tasks the policy holds, with those that have been removed and have yet to come out.
    ready_count: usize,
    slice: Slice,
    now: Tick,
    /// Whether the policy has said that the running task should give way.
    is_outranked: bool,
    /// By slot, what is to be done when the task is next picked, and how many have something there.
    pending: Vec<Option<Pending>>,
    pending_count: usize,
    thread_table: ThreadTable<T>,
    requests: Requests,
    sendability: PhantomData<S>,
}

/// Marks a [`RunQueue`] that is `Send`, because whoever made it has promised that its policy can move.
pub enum Sendable {}

/// Marks a [`RunQueue`] that is not `Send`.
pub enum Local {}

/// A change that the policy can be told of only while the task runs.
#[derive(Clone, Copy, PartialEq)]
enum Pending {
    Nice(Nice),
    Removal,
}

// SAFETY: two things in a queue are not `Send`: the handles to its tasks, which are counted without
// atomics, and the policy. Moving the queue is sound if all of that moves with it. The queue's own
// methods give out only keys, and references that end with the borrow of the queue. `T` is `Send`,
// so it holds no handle. The policy is made by a closure that is `Send`, so it starts out sharing
// nothing that is not. But its code could put a handle into thread-local storage, or take something
// that belongs to one thread, such as the lock of `stdout`. No type can rule that out, so the caller
// of `new_unchecked` promises it. The deprecated `new` lacks that promise, and is unsound.
unsafe impl<T: Thread + Send, Q> Send for RunQueue<T, Q, Sendable> {}

impl<T: Thread, Q: ReadyQueue<T>> RunQueue<T, Q, Local> {
    /// An empty queue that is not `Send`. A task may run for `slice` ticks; 0 for no end.
    pub fn local(slice: u64, policy: Q) -> Self {
        Self::around(slice, policy)
    }
}

impl<T: Thread, Q: ReadyQueue<T>> RunQueue<T, Q> {
    /// An empty queue that is `Send`, with the policy that `make` makes. A task may run for `slice` ticks; 0 for no end.
    ///
    /// # Safety
    ///
    /// The policy keeps its handles to threads only in its own fields, and holds nothing that is tied to
    /// one thread or CPU. That is true of every stock policy, and of any that is safe `no_std` code and
    /// calls only `core`, `alloc` and this crate.
    pub unsafe fn new_unchecked(slice: u64, make: impl FnOnce() -> Q + Send) -> Self {
        Self::around(slice, make())
    }

    /// [`new_unchecked`](Self::new_unchecked), with nobody to promise what that needs.
    #[deprecated(
        note = "the queue is `Send` even if its policy uses thread-local storage, which can free a live task; use `local` or `new_unchecked`"
    )]
    pub fn new(slice: u64, make: impl FnOnce() -> Q + Send) -> Self {
        Self::around(slice, make())
    }
}

impl<T: Thread, Q: ReadyQueue<T>, S> RunQueue<T, Q, S> {
    fn around(slice: u64, policy: Q) -> Self {
        Self {
            policy,
            running: None,
            ready_count: 0,
            slice: Slice::new(slice),
            now: Tick(0),
            is_outranked: false,
            pending: Vec::new(),
            pending_count: 0,
            thread_table: ThreadTable::new(),
            requests: Requests::default(),
            sendability: PhantomData,
        }
    }

    /// Adds a ready task. It allocates.
    pub fn add(&mut self, new: NewThread<T>) -> ThreadKey {
        self.add_with(new, None)
    }

    /// [`add`](Self::add), for a task that may have blocked on another queue and `carried` its state.
    pub(crate) fn add_with(
        &mut self,
        new: NewThread<T>,
        carried: Option<CarriedState>,
    ) -> ThreadKey {
        let thread = self
            .thread_table
            .add(new.data, new.priority, new.nice.unwrap_or_default());
        self.requests.reprioritised.reserve(self.thread_table.len());
        self.pending
            .resize(self.pending.len().max(thread.slot() + 1), None);
        self.tell(|policy, cx| policy.on_create(&thread, None, cx));
        let adopted = self
            .policy
            .movable()
            .zip(carried)
            .map(|(policy, carried)| policy.adopt(&thread, carried));
        let key = thread.key();
        self.enqueue(
            thread,
            adopted.map_or(EnqueueReason::Created, |()| EnqueueReason::Woken),
        );
        key
    }

    /// The task that `key` names, with its state and priority, unless it has been removed.
    pub fn get(&self, key: ThreadKey) -> Option<&Tcb<T>> {
        self.find(key).map(|thread| &**thread)
    }

    /// The task that was picked last, unless it has blocked or been removed since.
    #[inline]
    pub fn running(&self) -> Option<&Tcb<T>> {
        self.running.as_deref()
    }

    /// Puts the running task back, if there is one, and picks the task to run now. That may be the same.
    ///
    /// # Panics
    ///
    /// If the policy picks a task that is not ready.
    #[inline]
    pub fn pick(&mut self) -> Option<&Tcb<T>> {
        self.put_back(self.is_outranked);
        self.pick_next().map(|thread| &**thread)
    }

    /// The timer interrupt. It says whether to [`pick`](Self::pick) again.
    #[inline]
    pub fn tick(&mut self) -> bool {
        self.now = self.now.after(1);
        self.slice.charge_tick();
        self.tell(|policy, cx| policy.on_tick(cx));
        self.should_pick()
    }

    /// Whether the running task has used up its slice or is outranked; or with none, whether any is
    /// ready. Ask after adding or waking a task, or changing one's priority or nice.
    #[inline]
    pub fn should_pick(&mut self) -> bool {
        let Some(running) = &self.running else {
            return self.ready_count > 0;
        };
        self.is_outranked = !self.slice.has_ended()
            && self.ready_count > 0
            && self.policy.outranks(running, self.now);
        self.is_outranked || self.slice.has_ended()
    }

    /// Blocks the running task, if there is one, and returns its key. Follow it with [`pick`](Self::pick).
    pub fn block(&mut self) -> Option<ThreadKey> {
        let thread = self.running.take()?;
        thread.state.set(State::Blocked);
        self.policy.on_stop(&thread);
        Some(thread.key())
    }

    /// Makes a blocked task ready, and says whether it was blocked.
    pub fn wake(&mut self, key: ThreadKey) -> bool {
        let blocked = self
            .find(key)
            .filter(|thread| thread.state() == State::Blocked)
            .cloned();
        blocked
            .map(|thread| self.enqueue(thread, EnqueueReason::Woken))
            .is_some()
    }

    /// Sets a task's priority, and says whether it did. A policy that works out priorities itself refuses.
    pub fn set_priority(&mut self, key: ThreadKey, priority: Priority) -> bool {
        let Some(thread) = self
            .find(key)
            .filter(|_| !self.policy.owns_priorities())
            .cloned()
        else {
            return false;
        };
        thread.base_priority.set(priority);
        self.reprioritise(&thread, priority);
        true
    }

    /// Sets a task's niceness, and says whether there is such a task. If the task is not running,
    /// that takes effect when it is next picked.
    pub fn set_nice(&mut self, key: ThreadKey, nice: Nice) -> bool {
        let Some(thread) = self.find(key).cloned() else {
            return false;
        };
        if thread.state() == State::Running {
            thread.nice.set(nice);
            self.tell(|policy, cx| policy.on_nice_change(&thread, cx));
        } else {
            self.set_pending(&thread, Some(Pending::Nice(nice)));
        }
        true
    }

    /// Removes a task in any state, and says whether there was one. A policy that is not
    /// [`Movable`](crate::Movable) keeps a ready task's `T` until its turn would have come.
    pub fn remove(&mut self, key: ThreadKey) -> bool {
        let Some(thread) = self.find(key).cloned() else {
            return false;
        };
        let was = thread.state();
        match self.policy.movable() {
            None if was == State::Ready => {
                self.set_pending(&thread, Some(Pending::Removal));
                return true;
            }
            Some(policy) if was == State::Ready => {
                policy.remove(&thread);
                self.ready_count -= 1;
            }
            _ => {}
        }
        self.set_pending(&thread, None);
        self.thread_table.remove(&thread);
        if was == State::Running {
            self.running = None;
            self.policy.on_stop(&thread);
        }
        true
    }

    /// What the policy knows of a blocked task, for another queue to take over.
    #[cfg(feature = "axsched")]
    pub(crate) fn carried_state(&mut self, key: ThreadKey) -> Option<CarriedState> {
        Some(
            self.policy
                .movable()?
                .carried_state(self.thread_table.find(key)?),
        )
    }

    /// Brings the account of a blocked task up to date with what it `carried` from another queue.
    #[cfg(feature = "axsched")]
    pub(crate) fn adopt(&mut self, key: ThreadKey, nice: Nice, carried: Option<CarriedState>) {
        let Some(thread) = self.find(key).cloned() else {
            return;
        };
        if let Some((policy, carried)) = self.policy.movable().zip(carried) {
            thread.nice.set(nice);
            policy.adopt(&thread, carried);
            self.set_pending(&thread, None);
        } else {
            self.set_pending(
                &thread,
                (nice != thread.nice()).then_some(Pending::Nice(nice)),
            );
        }
    }

    /// The first half of [`pick`](Self::pick).
    #[inline]
    pub(crate) fn put_back(&mut self, is_preempted: bool) {
        let reason = match (self.slice.has_ended(), is_preempted) {
            (true, _) => EnqueueReason::SliceEnded,
            (false, true) => EnqueueReason::Preempted,
            (false, false) => EnqueueReason::Yielded,
        };
        if reason == EnqueueReason::SliceEnded && self.policy.owns_priorities() {
            self.tell(|policy, cx| {
                cx.running()
                    .into_iter()
                    .for_each(|running| policy.on_slice_end(running, cx))
            });
        }
        if let Some(thread) = self.running.take() {
            self.enqueue(thread, reason);
        }
    }

    /// The second half of [`pick`](Self::pick). No task is running.
    #[inline]
    pub(crate) fn pick_next(&mut self) -> Option<&ThreadRef<T>> {
        self.take_from_policy();
        if self.pending_count > 0 {
            self.apply_pending();
        }
        self.running.as_ref()
    }

    #[inline(always)]
    fn take_from_policy(&mut self) {
        let Some(next) = self.policy.pick_next() else {
            return;
        };
        assert!(
            next.state.replace(State::Running) == State::Ready,
            "the policy has picked a task that is not ready"
        );
        self.ready_count -= 1;
        self.is_outranked = false;
        self.slice
            .restart(self.policy.time_slice(&next, self.slice.configured));
        self.running = Some(next);
    }

    #[cold]
    fn apply_pending(&mut self) {
        while let Some(thread) = self.running.clone() {
            match self.set_pending(&thread, None) {
                None => break,
                Some(Pending::Nice(nice)) => self.set_nice(thread.key(), nice),
                Some(Pending::Removal) => self.remove(thread.key()),
            };
            if self.running.is_none() {
                self.take_from_policy();
            }
        }
    }

    /// Returns what was pending before.
    fn set_pending(&mut self, thread: &Tcb<T>, new: Option<Pending>) -> Option<Pending> {
        let old = core::mem::replace(&mut self.pending[thread.slot()], new);
        self.pending_count =
            self.pending_count + usize::from(new.is_some()) - usize::from(old.is_some());
        old
    }

    fn find(&self, key: ThreadKey) -> Option<&ThreadRef<T>> {
        self.thread_table
            .find(key)
            .filter(|thread| self.pending[thread.slot()] != Some(Pending::Removal))
    }

    #[inline]
    fn enqueue(&mut self, thread: ThreadRef<T>, reason: EnqueueReason) {
        thread.state.set(State::Ready);
        self.ready_count += 1;
        self.policy.enqueue(thread, Enqueue::new(self.now, reason));
    }

    fn reprioritise(&mut self, thread: &ThreadRef<T>, priority: Priority) {
        let old = thread.priority.replace(priority);
        if old != priority && thread.state() == State::Ready {
            self.policy.on_priority_change(thread, old);
        }
    }

    /// Calls a hook of the policy, and then does what that has asked for.
    #[inline]
    fn tell(&mut self, hook: impl FnOnce(&mut Q, &mut Accounting<'_, T>)) {
        let mut cx = Accounting {
            now: self.now,
            running: self.running.as_ref(),
            ready_count: self.ready_count,
            slice: self.slice.configured,
            cpu: 0,
            slice_has_ended: self.slice.has_ended(),
            highest_shown: Priority::MAX,
            thread_table: &self.thread_table,
            requests: &mut self.requests,
        };
        hook(&mut self.policy, &mut cx);
        if let Some(length) = self.requests.slice.take() {
            self.slice.restart(length);
        }
        if !self.requests.reprioritised.is_empty() {
            self.apply_priorities();
        }
    }

    fn apply_priorities(&mut self) {
        for index in 0..self.requests.reprioritised.len() {
            if let Some(thread) = self
                .thread_table
                .at(self.requests.reprioritised[index] as usize)
                .cloned()
                && let Some(priority) = thread.assigned.take()
            {
                self.reprioritise(&thread, priority);
            }
        }
        self.requests.reprioritised.clear();
    }
}
