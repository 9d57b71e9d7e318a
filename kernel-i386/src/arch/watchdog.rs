//! Finds a policy that never returns.
//!
//! Policies run with interrupts off, so the timer is also wired, through the I/O APIC, to the one
//! interrupt that cannot be masked.

use sched_policies::custom::Watchdog;

use super::paging::APIC_REGION;
use crate::halt::fatal;

/// The low word of the I/O APIC's entry for pin 2, the timer's.
const TIMER_ENTRY: u32 = 0x10 + 2 * 2;
const DELIVER_AS_NMI: u32 = 0b100 << 8;

/// It looks once a tick, which in a scenario gives a call 200 million instructions.
static mut WATCHDOG: Watchdog = Watchdog::new();

pub(crate) fn start() {
    // SAFETY: these are the I/O APIC's select and data registers, which `paging` has mapped.
    unsafe {
        (APIC_REGION as *mut u32).write_volatile(TIMER_ENTRY);
        ((APIC_REGION + 0x10) as *mut u32).write_volatile(DELIVER_AS_NMI);
    }
}

/// The NMI handler. It may have interrupted a critical section, so it takes no lock.
pub(super) fn look() {
    let watchdog = &raw mut WATCHDOG;
    // SAFETY: only this handler uses it, and NMIs do not nest.
    if let Some(endless) = unsafe { (*watchdog).look() } {
        fatal(format_args!("{endless}"));
    }
}
