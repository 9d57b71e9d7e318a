//! Which method of a custom policy is running, for whoever must report a panic or an endless loop.
//!
//! A lock protocol's hook can lead to one of the ready queue's, so there are two depths. There is
//! one scheduler to a process here, and any context or thread may look.

use core::{
    fmt::{self, Display},
    panic::Location,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use sched_core::PolicyRole;

/// A call into a watched policy that has not yet returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// Which policy.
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

impl Depth {
    fn call(&self) -> Option<Call> {
        let called = self.called.load(Relaxed).checked_sub(1)?;
        Some(Call {
            role: ROLES[called % ROLES.len()],
            method: METHODS[called / ROLES.len()],
        })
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
    const PATIENCE: u32 = 20;

    /// A watchdog that has not looked yet.
    pub const fn new() -> Self {
        Self { seen: [(0, 0); 2] }
    }

    /// Looks once, and says which call never returns, if one seems not to.
    pub fn look(&mut self) -> Option<impl Display + use<>> {
        for (depth, (serial, times)) in DEPTHS.iter().zip(&mut self.seen) {
            let is_same = depth.call().is_some() && *serial == depth.serial.load(Relaxed);
            (*serial, *times) = (
                depth.serial.load(Relaxed),
                if is_same { times.saturating_add(1) } else { 0 },
            );
        }
        let [(_, outer), (_, inner)] = self.seen;
        let call = DEPTHS[usize::from(inner > Self::PATIENCE / 2)]
            .call()
            .filter(|_| outer >= Self::PATIENCE)?;
        Some(fmt::from_fn(move |f| {
            write!(f, "{call} never returns: an endless loop?")
        }))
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

#[inline]
pub(crate) fn watch<R>(role: PolicyRole, method: usize, call: impl FnOnce() -> R) -> R {
    let depth = &DEPTHS[usize::from(DEPTHS[0].called.load(Relaxed) != 0)];
    depth
        .serial
        .store(depth.serial.load(Relaxed).wrapping_add(1), Relaxed);
    depth
        .called
        .store(method * ROLES.len() + role as usize + 1, Relaxed);
    let result = call();
    depth.called.store(0, Relaxed);
    result
}
