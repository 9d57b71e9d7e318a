//! Which method of a custom policy is running and when, for whoever must report a panic, an endless
//! loop or an allocation.
//!
//! A lock protocol's hook can lead to one of the ready queue's, so there are two depths. There is
//! one scheduler to a process here, and any context or thread may look.

use core::{
    fmt::{self, Display},
    panic::Location,
    sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
};

use sched_core::{Evidence, PolicyRole, Sink, Tick};

use crate::shown::shown_by;
use spin::Once;

/// A call into a watched policy that has not yet returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// The kind of policy that is being called.
    pub role: PolicyRole,
    /// Which of its methods.
    pub method: &'static str,
}

impl Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` of the {} policy", self.method, self.role)
    }
}

/// What a panic handler says, so that every machine says the same.
pub fn panic_message(message: impl Display, location: Option<&Location<'_>>) -> impl Display {
    shown_by(move |f| {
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

const ROLES: [PolicyRole; 4] = [
    PolicyRole::Ready,
    PolicyRole::Sleep,
    PolicyRole::Locks,
    PolicyRole::Balance,
];
const METHODS: [&str; 35] = [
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
    "on_slice_end",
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
    "place",
    "steal",
    "rebalance",
    "remove",
    "carried_state",
    "adopt",
    "steady_ticks",
    "on_steady_ticks",
    "select_cpu",
];

/// The call at one depth.
struct Depth {
    /// Its role and method as one number plus one, or 0.
    called: AtomicUsize,
    /// Tells one call from the next.
    serial: AtomicUsize,
}

static DEPTHS: [Depth; 2] = [const {
    Depth {
        called: AtomicUsize::new(0),
        serial: AtomicUsize::new(0),
    }
}; 2];

impl Call {
    /// What is said of it if it never returns.
    pub fn as_endless(self) -> impl Display {
        shown_by(move |f| write!(f, "{self} never returns: an endless loop?"))
    }

    fn decode(called: usize) -> Option<Self> {
        let called = called.checked_sub(1)?;
        Some(Self {
            role: ROLES[called % ROLES.len()],
            method: METHODS[called / ROLES.len()],
        })
    }
}

impl Depth {
    fn call(&self) -> Option<Call> {
        Call::decode(self.called.load(Relaxed))
    }
}

/// The latest tick that a watched policy was told of. Ticks can pass with no event to show them.
static CLOCK: AtomicU64 = AtomicU64::new(0);
/// Counts the machine's allocations.
static ALLOCATIONS: Once<fn() -> usize> = Once::new();
/// The first call that allocated and may not, encoded as in [`Depth`], and when.
static OFFENDER: AtomicUsize = AtomicUsize::new(0);
static OFFENDED_AT: AtomicU64 = AtomicU64::new(0);

/// The latest tick that a watched policy was told of.
pub fn last_tick_seen() -> Tick {
    Tick(CLOCK.load(Relaxed))
}

/// Sets the tick that [`last_tick_seen`] gives. A process that serves several runs turns it back for each.
#[inline]
pub fn see_tick(now: Tick) {
    CLOCK.store(now.0, Relaxed);
}

/// From now on, notes any call that raises `count`, apart from `default`, `on_create` and `place`.
pub fn forbid_allocation(count: fn() -> usize) {
    ALLOCATIONS.call_once(|| count);
}

/// Tells `sink` of such a call, if there has been one since last time.
#[inline]
pub fn report_allocation(sink: &mut impl Sink) {
    if let Some(Call { role, method }) = Call::decode(OFFENDER.load(Relaxed)) {
        OFFENDER.store(0, Relaxed);
        sink.report_evidence(
            Tick(OFFENDED_AT.load(Relaxed)),
            Evidence::Allocated(role, method),
        );
    }
}

/// The innermost call that is under way, if any.
pub fn call_in_progress() -> Option<Call> {
    DEPTHS.iter().rev().find_map(Depth::call)
}

/// Notices a call that is still under way at look after look.
#[derive(Debug, Default)]
pub struct Watchdog {
    /// For each depth, the serial seen last and how often.
    seen: [(usize, u32); 2],
}

impl Watchdog {
    /// Looks that must find one call before it counts as endless.
    pub const PATIENCE: u32 = 20;

    /// A watchdog that has not looked yet.
    pub const fn new() -> Self {
        Self { seen: [(0, 0); 2] }
    }

    /// Looks once, and says which call never returns, if one seems not to.
    pub fn look(&mut self) -> Option<Call> {
        for (depth, (serial, times)) in DEPTHS.iter().zip(&mut self.seen) {
            let is_same = depth.call().is_some() && *serial == depth.serial.load(Relaxed);
            (*serial, *times) = (
                depth.serial.load(Relaxed),
                if is_same { times.saturating_add(1) } else { 0 },
            );
        }
        let [(_, outer), (_, inner)] = self.seen;
        DEPTHS[usize::from(inner > Self::PATIENCE / 2)]
            .call()
            .filter(|_| outer >= Self::PATIENCE)
    }
}

/// The position of `name` in `METHODS`. One that is missing fails to compile.
pub(crate) const fn method(name: &str) -> usize {
    let mut index = 0;
    while !METHODS[index].eq_ignore_ascii_case(name) {
        index += 1;
    }
    index
}

/// Whether the method at `index` in `METHODS` is one of those that may allocate.
#[inline]
fn may_allocate(index: usize) -> bool {
    [
        const { method("default") },
        const { method("on_create") },
        const { method("place") },
    ]
    .contains(&index)
}

/// The innermost call that is under way, if it is one that may not allocate.
pub fn call_that_may_not_allocate() -> Option<Call> {
    call_in_progress().filter(|call| !may_allocate(method(call.method)))
}

#[inline]
pub(crate) fn watch<R>(role: PolicyRole, index: usize, call: impl FnOnce() -> R) -> R {
    let depth = &DEPTHS[usize::from(DEPTHS[0].called.load(Relaxed) != 0)];
    let called = index * ROLES.len() + role as usize + 1;
    let counted = ALLOCATIONS
        .get()
        .filter(|_| !may_allocate(index))
        .map(|count| (count, count()));
    depth
        .serial
        .store(depth.serial.load(Relaxed).wrapping_add(1), Relaxed);
    depth.called.store(called, Relaxed);
    let result = call();
    depth.called.store(0, Relaxed);
    if counted.is_some_and(|(count, before)| count() != before) && OFFENDER.load(Relaxed) == 0 {
        OFFENDER.store(called, Relaxed);
        OFFENDED_AT.store(CLOCK.load(Relaxed), Relaxed);
    }
    result
}
