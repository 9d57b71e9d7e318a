//! Policies from outside this crate, such as a student's.
//!
//! They are boxed, so that the machines are compiled once for a whole class, and watched, so that a
//! watchdog can say which method never returned.

#![deny(clippy::missing_trait_methods)]

use alloc::boxed::Box;
use core::{
    fmt::{self, Display},
    panic::Location,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use sched_core::{
    Accounting, Donation, Enqueue, LockProtocol, PolicyRole, Priority, ReadyQueue, SleepQueue,
    Thread, ThreadRef, Tick,
};

use crate::{AnyPolicies, SelectError, Selection};

/// The name that selects a [`Custom`] set's ready queue, sleep queue or lock protocol.
pub const CUSTOM: &str = "custom";
/// The name that selects its MLFQS.
pub const CUSTOM_MLFQS: &str = "custom-mlfqs";

/// The four policies of a lab crate.
pub struct Custom<T: Thread> {
    ready: fn() -> Box<dyn ReadyQueue<T>>,
    mlfqs: fn() -> Box<dyn ReadyQueue<T>>,
    sleep: fn() -> Box<dyn SleepQueue<T>>,
    locks: fn() -> Box<dyn LockProtocol<T>>,
}

impl<T: Thread> Custom<T> {
    /// The set of these four types: ready queue, MLFQS, sleep queue, lock protocol.
    pub fn new<R, M, S, L>() -> Self
    where
        R: ReadyQueue<T> + Default + 'static,
        M: ReadyQueue<T> + Default + 'static,
        S: SleepQueue<T> + Default + 'static,
        L: LockProtocol<T> + Default + 'static,
    {
        Self {
            ready: || Box::<R>::default(),
            mlfqs: || Box::<M>::default(),
            sleep: || Box::<S>::default(),
            locks: || Box::<L>::default(),
        }
    }
}

impl Selection {
    /// [`build`](Self::build), where [`CUSTOM`] and [`CUSTOM_MLFQS`] name the policies of `custom`.
    pub fn build_with<T: Thread>(
        &self,
        custom: Option<&Custom<T>>,
    ) -> Result<AnyPolicies<T>, SelectError> {
        let Some(custom) = custom else {
            return self.build();
        };
        let make_ready = match self.ready.as_str() {
            CUSTOM => Some(custom.ready),
            CUSTOM_MLFQS => Some(custom.mlfqs),
            _ => None,
        };
        self.build_around((
            make_ready.map(|make| {
                Watched(watch(PolicyRole::Ready, const { method("default") }, make)).into()
            }),
            (self.sleep == CUSTOM).then(|| {
                Watched(watch(
                    PolicyRole::Sleep,
                    const { method("default") },
                    custom.sleep,
                ))
                .into()
            }),
            (self.locks == CUSTOM).then(|| {
                Watched(watch(
                    PolicyRole::Locks,
                    const { method("default") },
                    custom.locks,
                ))
                .into()
            }),
        ))
    }
}

/// A boxed policy whose calls show in [`call_in_progress`].
pub struct Watched<P: ?Sized>(Box<P>);

/// A call into a watched policy that has not yet returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// Which policy.
    pub role: PolicyRole,
    /// Which of its methods.
    pub method: &'static str,
    /// Tells this call from the next one to the same method.
    serial: usize,
}

impl Call {
    /// What a watchdog says of it.
    pub fn never_returns(self) -> impl Display {
        fmt::from_fn(move |f| write!(f, "{self} never returns: an endless loop?"))
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` of the {} policy", self.method, self.role)
    }
}

/// What a panic handler says, so that every machine says the same.
pub fn panic_message(message: impl Display, location: Option<&Location<'_>>) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_str("panic")?;
        if let Some(call) = call_in_progress() {
            write!(f, " in {call}")?;
        }
        if let Some(location) = location {
            write!(f, " at {location}")?;
        }
        write!(f, ": {message}")
    })
}

const ROLES: [PolicyRole; 3] = [PolicyRole::Ready, PolicyRole::Sleep, PolicyRole::Locks];
const METHODS: [&str; 25] = [
    "default",
    "enqueue",
    "pick_next",
    "outranks",
    "on_priority_change",
    "waiter_rank",
    "time_slice",
    "on_create",
    "on_tick",
    "on_nice_change",
    "on_stop",
    "owns_priorities",
    "needs_ticks",
    "load_avg_x100",
    "recent_cpu_x100",
    "insert",
    "pop_due",
    "cancel",
    "next_due",
    "blocks",
    "on_wait",
    "on_give_up",
    "on_release",
    "on_base_change",
    "on_acquire",
];

/// The outermost call: its role and method as one number plus one, or 0.
static CALLED: AtomicUsize = AtomicUsize::new(0);
/// Counts outermost calls, so that a loop which calls other hooks still looks like one call.
static SERIAL: AtomicUsize = AtomicUsize::new(0);

/// The call that is under way, if any. Any context, any thread; one scheduler per process.
pub fn call_in_progress() -> Option<Call> {
    let called = CALLED.load(Relaxed).checked_sub(1)?;
    Some(Call {
        role: ROLES[called % ROLES.len()],
        method: METHODS[called / ROLES.len()],
        serial: SERIAL.load(Relaxed),
    })
}

/// The position of `name` in `METHODS`. One that is missing fails to compile.
const fn method(name: &str) -> usize {
    let mut index = 0;
    while !METHODS[index].eq_ignore_ascii_case(name) {
        index += 1;
    }
    index
}

#[inline]
fn watch<R>(role: PolicyRole, method: usize, call: impl FnOnce() -> R) -> R {
    let outer = CALLED.load(Relaxed);
    if outer == 0 {
        SERIAL.store(SERIAL.load(Relaxed).wrapping_add(1), Relaxed);
        CALLED.store(method * ROLES.len() + role as usize + 1, Relaxed);
    }
    let result = call();
    CALLED.store(outer, Relaxed);
    result
}

macro_rules! watched {
    ($trait:ident as $role:ident {
        $(mut $changes:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*
        $(ref $reads:ident($($read_argument:ident: $read_type:ty),*) -> $read_result:ty;)*
    }) => {
        impl<T: Thread> $trait<T> for Watched<dyn $trait<T>> {
            $(#[inline(never)] fn $changes(&mut self, $($argument: $type),*) $(-> $result)? {
                watch(PolicyRole::$role, const { method(stringify!($changes)) }, || self.0.$changes($($argument),*))
            })*
            $(#[inline(never)] fn $reads(&self, $($read_argument: $read_type),*) -> $read_result {
                watch(PolicyRole::$role, const { method(stringify!($reads)) }, || self.0.$reads($($read_argument),*))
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
    mut on_tick(cx: &mut Accounting<'_, T>);
    mut on_nice_change(thread: &ThreadRef<T>, cx: &mut Accounting<'_, T>);
    mut on_stop(thread: &ThreadRef<T>);
    ref waiter_rank(thread: &ThreadRef<T>, now: Tick) -> i64;
    ref time_slice(thread: &ThreadRef<T>, configured: u64) -> u64;
    ref owns_priorities() -> bool;
    ref needs_ticks() -> bool;
    ref load_avg_x100() -> i64;
    ref recent_cpu_x100(thread: &ThreadRef<T>) -> i64;
});

watched!(SleepQueue as Sleep {
    mut insert(thread: ThreadRef<T>, due: Tick, now: Tick);
    mut pop_due(now: Tick) -> Option<ThreadRef<T>>;
    mut cancel(thread: &ThreadRef<T>);
    mut on_create(thread: &ThreadRef<T>);
    mut on_tick(now: Tick);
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
