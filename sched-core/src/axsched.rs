//! Any ready policy as a scheduler of [ArceOS](https://github.com/arceos-org/arceos).
//!
//! axsched's trait has no call for a task that blocks or exits. Its kernel just picks the next task
//! without putting the last one back, and later wakes it with `put_prev_task` or `add_task`, perhaps
//! on another CPU's scheduler. So here:
//!
//! - A task that was not put back before the next pick has stopped, and the policy is told so.
//! - A stopped task keeps its account. If it wakes on another CPU it takes its niceness along, and its
//!   account too if the policy is [`Movable`](crate::Movable). Only the first time on each CPU allocates.
//! - No reference to a stopped task is kept, so the kernel can free it. Its account is freed later.
//! - A task that runs without having been added, as the first does, gives way on the next tick.

use alloc::{sync::Arc, vec::Vec};
use core::{
    fmt,
    ops::Deref,
    sync::atomic::{AtomicUsize, Ordering},
};

use ::axsched::BaseScheduler;
use spin::mutex::SpinMutex;

use crate::{
    CarriedState, Local, NewThread, Nice, ReadyQueue, RunQueue, Sendable, State, Thread, ThreadKey,
};

/// What goes with a task from one scheduler to another.
#[derive(Default)]
struct TaskAccount {
    /// The number of each scheduler that has an account for it, and its key there. The one that had it last comes first.
    homes: Vec<(usize, ThreadKey)>,
    nice: Nice,
    /// What the policy knew of it when it last stopped.
    carried: Option<CarriedState>,
    /// Whether the kernel has freed it.
    is_gone: bool,
}

/// A task's own handle to its account.
#[derive(Default)]
struct Owned(Arc<SpinMutex<TaskAccount>>);

impl Drop for Owned {
    fn drop(&mut self) {
        self.0.lock().is_gone = true;
    }
}

/// A task of an [`AxScheduler`], in the place of axsched's `CFSTask`. It is the same for every policy.
pub struct AxTask<T> {
    inner: T,
    account: Owned,
}

impl<T> AxTask<T> {
    /// Wraps the kernel's own task.
    pub fn new(inner: T) -> Self {
        Self {
            inner,
            account: Owned::default(),
        }
    }

    /// The kernel's own task.
    pub const fn inner(&self) -> &T {
        &self.inner
    }
}

impl<T> Deref for AxTask<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.inner
    }
}

/// A task as the policy of an [`AxScheduler`] sees it.
pub struct AxThread(Arc<SpinMutex<TaskAccount>>);

impl Thread for AxThread {
    fn name(&self) -> impl fmt::Display {
        "task"
    }
}

/// axsched's `BaseScheduler` over the ready policy `Q`, with slices of `SLICE` ticks.
///
/// Its `set_priority` sets niceness, from -20 to 19, as that of axsched's `CFScheduler` does. It is
/// `Send` on the same terms as a [`RunQueue`].
pub struct AxScheduler<T, Q, const SLICE: u64 = 5, S = Sendable> {
    queue: RunQueue<AxThread, Q, S>,
    /// The ready tasks, by slot.
    ready: Vec<Option<Arc<AxTask<T>>>>,
    /// The address and the slot of the task that was picked last, or 0 once it has been put back.
    running: (usize, usize),
    /// Every account, in no order, and the next to look at for whether it is still of use.
    accounts: Vec<ThreadKey>,
    next_to_sweep: usize,
    number: usize,
}

impl<T, Q: ReadyQueue<AxThread>, const SLICE: u64> AxScheduler<T, Q, SLICE, Local> {
    /// An empty scheduler that is not `Send`.
    pub fn local(policy: Q) -> Self {
        Self::around(RunQueue::local(SLICE, policy))
    }
}

impl<T, Q: ReadyQueue<AxThread>, const SLICE: u64> AxScheduler<T, Q, SLICE> {
    /// An empty scheduler that is `Send`, as ArceOS needs it, with the policy that `make` makes.
    ///
    /// # Safety
    ///
    /// As for [`RunQueue::new_unchecked`].
    pub unsafe fn new_unchecked(make: impl FnOnce() -> Q + Send) -> Self {
        // SAFETY: the caller's promise.
        Self::around(unsafe { RunQueue::new_unchecked(SLICE, make) })
    }

    /// An empty scheduler. `default` is the same, and has the same fault.
    #[deprecated(
        note = "it is `Send` even if its policy uses thread-local storage; use `local` or `new_unchecked`"
    )]
    pub fn new() -> Self
    where
        Q: Default,
    {
        Self::default()
    }

    /// An empty scheduler, with the policy that `make` makes.
    #[deprecated(
        note = "it is `Send` even if its policy uses thread-local storage; use `local` or `new_unchecked`"
    )]
    #[allow(deprecated)]
    pub fn with_policy(make: impl FnOnce() -> Q + Send) -> Self {
        Self::around(RunQueue::new(SLICE, make))
    }
}

impl<T, Q: ReadyQueue<AxThread>, const SLICE: u64, S> AxScheduler<T, Q, SLICE, S> {
    fn around(queue: RunQueue<AxThread, Q, S>) -> Self {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        Self {
            queue,
            ready: Vec::new(),
            running: (0, 0),
            accounts: Vec::new(),
            next_to_sweep: 0,
            number: MADE.fetch_add(1, Ordering::Relaxed),
        }
    }

    /// The name that the kernel prints as it boots.
    pub fn scheduler_name() -> &'static str {
        core::any::type_name::<Q>()
    }

    /// The key of a task that this scheduler had last.
    fn key_of(&self, account: &TaskAccount) -> Option<ThreadKey> {
        let &(home, key) = account.homes.first()?;
        (home == self.number).then_some(key)
    }

    /// Takes in a task that is new or has woken.
    #[inline(never)]
    fn admit(&mut self, task: Arc<AxTask<T>>) {
        let known = self.key_of(&task.account.0.lock());
        let key = known.unwrap_or_else(|| self.take_over(&task));
        self.queue.wake(key);
        self.ready[key.slot as usize] = Some(task);
    }

    /// Makes this the scheduler that had `task` last.
    fn take_over(&mut self, task: &AxTask<T>) -> ThreadKey {
        let mut account = task.account.0.lock();
        let (nice, carried) = (account.nice, account.carried.take());
        if let Some(position) = account
            .homes
            .iter()
            .position(|&(home, _)| home == self.number)
        {
            account.homes.swap(0, position);
            self.queue.adopt(account.homes[0].1, nice, carried);
            return account.homes[0].1;
        }
        let key = self.queue.add_with(
            NewThread::new(AxThread(task.account.0.clone())).nice(nice),
            carried,
        );
        account.homes.insert(0, (self.number, key));
        drop(account);
        // Two for each that is added, so that unused accounts never outnumber the others for long.
        self.sweep_one();
        self.sweep_one();
        self.accounts.push(key);
        self.ready
            .resize_with(self.ready.len().max(key.slot as usize + 1), || None);
        key
    }

    /// Closes an account if its task is gone.
    fn sweep_one(&mut self) {
        let Some(position) = self.next_to_sweep.checked_rem(self.accounts.len()) else {
            return;
        };
        let key = self.accounts[position];
        let is_unused = self.queue.get(key).is_none_or(|thread| {
            thread.state() == State::Blocked && thread.data().0.lock().is_gone
        });
        if is_unused {
            self.queue.remove(key);
            self.accounts.swap_remove(position);
        }
        self.next_to_sweep = position + usize::from(!is_unused);
    }

    /// The task that was picked last has not been put back.
    #[inline(never)]
    fn stop_running(&mut self) {
        if let Some(key) = self.queue.block() {
            let carried = self.queue.carried_state(key);
            if let Some(thread) = self.queue.get(key) {
                thread.data().0.lock().carried = carried;
            }
        }
        self.running = (0, 0);
    }
}

/// It is deprecated, as [`new`](Self::new) is. Rust cannot mark an impl so.
#[allow(deprecated)]
impl<T, Q: ReadyQueue<AxThread> + Default, const SLICE: u64> Default for AxScheduler<T, Q, SLICE> {
    fn default() -> Self {
        Self::with_policy(Q::default)
    }
}

impl<T, Q: ReadyQueue<AxThread>, const SLICE: u64, S> BaseScheduler
    for AxScheduler<T, Q, SLICE, S>
{
    type SchedItem = Arc<AxTask<T>>;

    fn init(&mut self) {}

    fn add_task(&mut self, task: Self::SchedItem) {
        self.put_prev_task(task, false);
    }

    fn remove_task(&mut self, task: &Self::SchedItem) -> Option<Self::SchedItem> {
        let key = self.key_of(&task.account.0.lock())?;
        let owned = self.ready[key.slot as usize].take()?;
        self.queue.remove(key);
        let mut account = task.account.0.lock();
        account.homes.remove(0);
        account.carried = None;
        Some(owned)
    }

    #[inline]
    fn pick_next_task(&mut self) -> Option<Self::SchedItem> {
        if self.queue.running().is_some() {
            self.stop_running();
        }
        let slot = self.queue.pick_next()?.slot();
        let task = self.ready[slot].take()?;
        self.running = (Arc::as_ptr(&task).addr(), slot);
        Some(task)
    }

    #[inline]
    fn put_prev_task(&mut self, prev: Self::SchedItem, preempt: bool) {
        let (address, slot) = self.running;
        if Arc::as_ptr(&prev).addr() != address {
            return self.admit(prev);
        }
        self.running.0 = 0;
        self.queue.put_back(preempt);
        self.ready[slot] = Some(prev);
    }

    #[inline]
    fn task_tick(&mut self, current: &Self::SchedItem) -> bool {
        if Arc::as_ptr(current).addr() != self.running.0 {
            self.stop_running();
        }
        self.queue.tick()
    }

    fn set_priority(&mut self, task: &Self::SchedItem, prio: isize) -> bool {
        let Some(nice) = Nice::new(prio as i64).filter(|&nice| nice < Nice::MAX) else {
            return false;
        };
        task.account.0.lock().nice = nice;
        let key = self.key_of(&task.account.0.lock());
        key.is_none_or(|key| self.queue.set_nice(key, nice))
    }
}
