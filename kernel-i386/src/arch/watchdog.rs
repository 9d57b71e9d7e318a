//! Finds a policy that never returns.
//!
//! Policies run with interrupts off, so the timer is also wired, through the I/O APIC, to the one
//! interrupt that cannot be masked.

use sched_policies::custom::{Call, call_in_progress};

use super::paging::APIC_REGION;
use crate::halt::fatal;

/// Ticks in one call: 200 million instructions when running a scenario.
const PATIENCE: u32 = 20;
/// The low word of the I/O APIC's entry for pin 2, the timer's.
const TIMER_ENTRY: u32 = 0x10 + 2 * 2;
const DELIVER_AS_NMI: u32 = 0b100 << 8;

static mut LAST_SEEN: (Option<Call>, u32) = (None, 0);

pub(crate) fn start() {
    // SAFETY: these are the I/O APIC's select and data registers, which `paging` has mapped.
    unsafe {
        (APIC_REGION as *mut u32).write_volatile(TIMER_ENTRY);
        ((APIC_REGION + 0x10) as *mut u32).write_volatile(DELIVER_AS_NMI);
    }
}

/// The NMI handler. It may have interrupted a critical section, so it takes no lock.
pub(super) fn look() {
    let call = call_in_progress();
    // SAFETY: only this handler uses it, and NMIs do not nest.
    let times = unsafe {
        let (last, times) = LAST_SEEN;
        LAST_SEEN = (
            call,
            if call == last {
                times.saturating_add(1)
            } else {
                0
            },
        );
        LAST_SEEN.1
    };
    if let Some(call) = call.filter(|_| times >= PATIENCE) {
        fatal(format_args!("{}", call.never_returns()));
    }
}
