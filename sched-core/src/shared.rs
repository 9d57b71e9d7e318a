//! One scheduler for all the CPUs of a kernel.
//!
//! Handles to threads are counted without atomics, so they must stay inside the lock. They are not
//! `Send`, and whatever goes into the lock or comes out of it must be, which keeps them there.

use alloc::vec::Vec;

use crate::{Interrupts, IrqLock, Masked, PolicySet, Scheduler, Sink, Thread, ThreadRef, masked};

/// The CPUs of a kernel that keeps a [`SharedScheduler`].
///
/// # Safety
///
/// - [`Interrupts::cpu`] numbers the CPUs from 0, and never gives two of them one number.
/// - Nothing that runs inside the scheduler's lock uses thread-local or CPU-local storage to carry a
///   value that is not `Send` into the lock or out of it. Nor does a policy or a sink keep anything that
///   is tied to one thread or CPU, such as the guard of a lock that knows its owner. Safe `no_std` code
///   that calls only `core`, `alloc` and this crate can do neither.
pub unsafe trait Processor: Interrupts {}

/// Whose stacks one CPU is using. This lags behind the scheduler until a switch is complete.
struct Stacks<T> {
    on_cpu: Option<ThreadRef<T>>,
    just_left: Option<ThreadRef<T>>,
}

struct Guarded<T: Thread, P: PolicySet<T>, K> {
    scheduler: Scheduler<T, P, K>,
    stacks: Vec<Stacks<T>>,
}

// SAFETY: the handles, the policies and the sink are not `Send`, and may move only all together. They
// are made and used only by closures that are `Send` and return what is `Send`, so none enters or
// leaves that way. The closures of a switch need not be `Send`, but get only a `&T` that cannot outlive
// the call, and `T` is `Send` and so holds no handle. The ways that are left are thread-local storage,
// and a value that is tied to one thread. A `Guarded` exists only in a `SharedScheduler` that has been
// started, which takes a `Processor`, and that trait's promise rules out both.
unsafe impl<T: Thread + Send, P: PolicySet<T>, K> Send for Guarded<T, P, K> {}

/// A [`Scheduler`] that can be kept in a `static`, and used from any CPU and any context.
///
/// After each call that may change who runs, and with interrupts still off, call
/// [`begin_switch`](Self::begin_switch), switch stacks, and call
/// [`finish_switch`](Self::finish_switch). To name a thread outside the lock, keep its
/// [`ThreadKey`](crate::ThreadKey).
pub struct SharedScheduler<I, T: Thread, P: PolicySet<T>, K = ()>(
    IrqLock<I, Option<Guarded<T, P, K>>>,
);

impl<I: Processor, T: Thread + Send, P: PolicySet<T>, K: Sink> SharedScheduler<I, T, P, K> {
    /// A place for a scheduler, which [`start`](Self::start) fills.
    pub const fn new() -> Self {
        Self(IrqLock::new(None))
    }

    /// Has `make` make the scheduler, inside the lock.
    ///
    /// # Panics
    ///
    /// If it has been started before.
    pub fn start(&self, make: impl FnOnce() -> Scheduler<T, P, K> + Send) {
        self.0.lock(|guarded, _| {
            assert!(guarded.is_none(), "the scheduler is started twice");
            let scheduler = make();
            let idle = |_| Stacks {
                on_cpu: None,
                just_left: None,
            };
            let stacks = (0..scheduler.cpu_count()).map(idle).collect();
            *guarded = Some(Guarded { scheduler, stacks });
        });
    }

    #[inline]
    #[track_caller]
    fn guarded<R>(
        &self,
        off: Masked<'_, I>,
        section: impl FnOnce(&mut Guarded<T, P, K>) -> R,
    ) -> R {
        self.0.lock_masked(off, |guarded| {
            section(guarded.as_mut().expect("the scheduler is started"))
        })
    }

    /// Runs `section` with interrupts off and the lock held. The scheduler acts for the calling CPU.
    ///
    /// # Panics
    ///
    /// Before [`start`](Self::start), inside another section, or on a CPU that the scheduler lacks.
    #[inline]
    #[track_caller]
    pub fn lock<R: Send>(&self, section: impl FnOnce(&mut Scheduler<T, P, K>) -> R + Send) -> R {
        masked(|off| self.lock_masked(off, section))
    }

    /// [`lock`](Self::lock), for a caller that has already turned interrupts off.
    #[inline]
    #[track_caller]
    pub fn lock_masked<R: Send>(
        &self,
        off: Masked<'_, I>,
        section: impl FnOnce(&mut Scheduler<T, P, K>) -> R + Send,
    ) -> R {
        self.lock_in_turn(off, |scheduler| {
            scheduler.turn_to(I::cpu());
            section(scheduler)
        })
    }

    /// [`lock_masked`](Self::lock_masked), for CPUs that take turns: the scheduler goes on acting
    /// for the CPU whose turn it is.
    #[doc(hidden)]
    #[inline]
    #[track_caller]
    pub fn lock_in_turn<R: Send>(
        &self,
        off: Masked<'_, I>,
        section: impl FnOnce(&mut Scheduler<T, P, K>) -> R + Send,
    ) -> R {
        self.guarded(off, |guarded| section(&mut guarded.scheduler))
    }

    /// Begins the switch to the thread that the scheduler has picked for this CPU; `None` if the
    /// CPU is on that thread already.
    ///
    /// `contexts` is given the thread that is left and the thread that is next, with `None` for the
    /// idle thread, and returns what the switch needs. No other CPU is on the stack of either. Both
    /// stay alive and in place until this CPU calls [`finish_switch`](Self::finish_switch).
    ///
    /// If another CPU has yet to leave the next thread, this waits for it. Two cannot wait for each
    /// other, since each waits only for a switch that was decided before its own.
    ///
    /// # Panics
    ///
    /// If this CPU has not finished its last switch.
    #[inline]
    pub fn begin_switch<R>(
        &self,
        off: Masked<'_, I>,
        mut contexts: impl FnMut(Option<&T>, Option<&T>) -> R,
    ) -> Option<R> {
        let cpu = I::cpu();
        loop {
            let begun = self.guarded(off, |Guarded { scheduler, stacks }| {
                let next = scheduler.running_on(cpu);
                if stacks[cpu].on_cpu.as_ref() == next {
                    return Some(None);
                }
                assert!(
                    stacks[cpu].just_left.is_none(),
                    "the last switch was not finished"
                );
                let is_on = |other: &Stacks<T>| {
                    other.on_cpu.as_ref() == next || other.just_left.as_ref() == next
                };
                if stacks.len() > 1 && next.is_some() && stacks.iter().any(is_on) {
                    return None;
                }
                let own = &mut stacks[cpu];
                own.just_left = core::mem::replace(&mut own.on_cpu, next.cloned());
                Some(Some(contexts(
                    data_of(&own.just_left),
                    data_of(&own.on_cpu),
                )))
            });
            match begun {
                Some(begun) => return begun,
                None => core::hint::spin_loop(),
            }
        }
    }

    /// Says that this CPU has left the old stack. Call it after each switch, and as the first thing
    /// in a new thread. `arrived` is given the thread that is now on the CPU. Then the thread that
    /// was left is freed, if it has exited.
    #[inline]
    pub fn finish_switch<R>(&self, off: Masked<'_, I>, arrived: impl FnOnce(Option<&T>) -> R) -> R {
        self.guarded(off, |guarded| {
            let own = &mut guarded.stacks[I::cpu()];
            let result = arrived(data_of(&own.on_cpu));
            own.just_left = None;
            result
        })
    }
}

#[inline]
fn data_of<T>(thread: &Option<ThreadRef<T>>) -> Option<&T> {
    thread.as_ref().map(|thread| thread.data())
}

impl<I: Processor, T: Thread + Send, P: PolicySet<T>, K: Sink> Default
    for SharedScheduler<I, T, P, K>
{
    fn default() -> Self {
        Self::new()
    }
}
