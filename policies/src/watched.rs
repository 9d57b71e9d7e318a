//! A boxed policy that notes each call into it.

#![deny(clippy::missing_trait_methods)]

use alloc::boxed::Box;

use sched_core::{
    Accounting, Balancer, CarriedState, Cpus, Donation, Enqueue, Layout, LockProtocol, Movable,
    PolicyRole, Priority, ReadyQueue, SleepQueue, Thread, ThreadRef, Tick,
};

use crate::{
    remarks::{are_calls_shown, show_call},
    watch::{method, see_tick, watch},
};

/// A boxed policy whose calls a watchdog can see.
pub struct Watched<P: ?Sized> {
    policy: Box<P>,
    is_watched: bool,
    /// What a movable ready policy has said, since it can be asked only through `&mut`.
    can_be_shared: bool,
}

impl<P: ?Sized> Watched<P> {
    pub(crate) fn new(policy: Box<P>, is_watched: bool) -> Self {
        Self {
            policy,
            is_watched,
            can_be_shared: false,
        }
    }
}

/// Keeps the watching out of the machines' loops, into which the plain call is inlined.
#[inline(never)]
fn apart<R>(call: impl FnOnce() -> R) -> R {
    call()
}

/// A call with a result is shown when it returns, and any other when it is made.
macro_rules! watched_call {
    ($policy:expr, $role:ident, $method:ident($($argument:ident),*)) => {{
        if are_calls_shown() {
            show_call(PolicyRole::$role, stringify!($method), &[$(&$argument),*], None);
        }
        watch(PolicyRole::$role, const { method(stringify!($method)) }, || $policy.$method($($argument),*))
    }};
    ($policy:expr, $role:ident, $method:ident($($argument:ident),*) -> $result:ty) => {{
        let result = watch(PolicyRole::$role, const { method(stringify!($method)) }, || $policy.$method($($argument),*));
        if are_calls_shown() {
            show_call(PolicyRole::$role, stringify!($method), &[$(&$argument),*], Some(&result));
        }
        result
    }};
}

macro_rules! watched {
    ($trait:ident as $role:ident {
        $(mut $changes:ident($($argument:ident: $type:ty),*) $(-> $result:ty)? $(, at $now:expr)?;)*
        $(ref $reads:ident($($read_argument:ident: $read_type:ty),*) -> $read_result:ty;)*
    } $($unwatched:item)*) => {
        impl<T: Thread> $trait<T> for Watched<dyn $trait<T>> {
            $($unwatched)*
            $(#[inline] fn $changes(&mut self, $($argument: $type),*) $(-> $result)? {
                if !self.is_watched {
                    return self.policy.$changes($($argument),*);
                }
                apart(move || {
                    $(see_tick($now);)?
                    watched_call!(self.policy, $role, $changes($($argument),*) $(-> $result)?)
                })
            })*
            $(#[inline] fn $reads(&self, $($read_argument: $read_type),*) -> $read_result {
                if !self.is_watched {
                    return self.policy.$reads($($read_argument),*);
                }
                apart(move || watched_call!(self.policy, $role, $reads($($read_argument),*) -> $read_result))
            })*
        }
    };
}

watched!(ReadyQueue as Ready {
    mut enqueue(thread: ThreadRef<T>, cx: Enqueue);
    mut pick_next() -> Option<ThreadRef<T>>;
    mut outranks(running: &ThreadRef<T>, now: Tick) -> bool;
    mut on_priority_change(thread: &ThreadRef<T>, old: Priority);
    mut on_create(thread: &ThreadRef<T>, parent: Option<&ThreadRef<T>>, cx: &mut Accounting<'_, T>);
    mut on_tick(cx: &mut Accounting<'_, T>), at cx.now();
    mut on_slice_end(thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>);
    mut on_nice_change(thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>);
    mut on_stop(thread: &ThreadRef<T>);
    ref waiter_rank(thread: &ThreadRef<T>, now: Tick) -> i64;
    ref time_slice(thread: &ThreadRef<T>, configured: u64) -> u64;
    ref owns_priorities() -> bool;
    ref needs_ticks() -> bool;
    ref load_avg_x100() -> i64;
    ref recent_cpu_x100(thread: &ThreadRef<T>) -> i64;
}
    /// Whoever asks to see the calls gets one for every tick.
    fn steady_ticks(&self, cx: &Accounting<'_, T>) -> u64 {
        if are_calls_shown() { 0 } else { watch(PolicyRole::Ready, const { method("steady_ticks") }, || self.policy.steady_ticks(cx)) }
    }

    fn on_steady_ticks(&mut self, ticks: u64, cx: &Accounting<'_, T>) {
        see_tick(cx.now());
        watch(PolicyRole::Ready, const { method("on_steady_ticks") }, || self.policy.on_steady_ticks(ticks, cx));
    }

    fn movable(&mut self) -> Option<&mut dyn Movable<T>> {
        self.can_be_shared = self.policy.movable()?.can_be_shared();
        Some(self)
    }
);

impl<T: Thread> Movable<T> for Watched<dyn ReadyQueue<T>> {
    fn remove(&mut self, thread: &ThreadRef<T>) {
        if let Some(policy) = self.policy.movable() {
            watched_call!(policy, Ready, remove(thread));
        }
    }

    fn carried_state(&mut self, thread: &ThreadRef<T>) -> CarriedState {
        let ask = |policy: &mut dyn Movable<T>| watched_call!(policy, Ready, carried_state(thread) -> CarriedState);
        self.policy.movable().map(ask).unwrap_or_default()
    }

    fn adopt(&mut self, thread: &ThreadRef<T>, state: CarriedState) {
        if let Some(policy) = self.policy.movable() {
            watched_call!(policy, Ready, adopt(thread, state));
        }
    }

    fn can_be_shared(&self) -> bool {
        self.can_be_shared
    }
}

watched!(SleepQueue as Sleep {
    mut insert(thread: ThreadRef<T>, due: Tick, now: Tick);
    mut pop_due(now: Tick) -> Option<ThreadRef<T>>;
    mut cancel(thread: &ThreadRef<T>);
    mut on_create(thread: &ThreadRef<T>);
    mut on_tick(now: Tick), at now;
    ref next_due(now: Tick) -> Tick;
    ref blocks() -> bool;
});

watched!(LockProtocol as Locks {
    mut on_wait(waiter: &ThreadRef<T>, holder: &ThreadRef<T>, cx: &mut Donation<'_, T>);
    mut on_give_up(waiter: &ThreadRef<T>, holder: &ThreadRef<T>, cx: &mut Donation<'_, T>);
    mut on_release(former: &ThreadRef<T>, cx: &mut Donation<'_, T>);
    mut on_base_change(thread: &ThreadRef<T>, cx: &mut Donation<'_, T>);
    mut on_acquire(holder: &ThreadRef<T>, cx: &mut Donation<'_, T>);
    mut on_create(thread: &ThreadRef<T>);
});

watched!(Balancer as Balance {
    mut place(thread: &ThreadRef<T>, cpus: &Cpus<'_, T>) -> usize, at cpus.now();
    mut select_cpu(thread: &ThreadRef<T>, previous: usize, cpus: &Cpus<'_, T>) -> usize, at cpus.now();
    mut steal(idle: usize, cpus: &Cpus<'_, T>) -> Option<ThreadRef<T>>, at cpus.now();
    mut rebalance(cpus: &Cpus<'_, T>) -> Option<(ThreadRef<T>, usize)>, at cpus.now();
}
    fn steady_ticks(&self, now: Tick) -> u64 {
        if are_calls_shown() { 0 } else { watch(PolicyRole::Balance, const { method("steady_ticks") }, || self.policy.steady_ticks(now)) }
    }

    fn layout(&self) -> Layout {
        self.policy.layout()
    }
);
