//! Bringing up the CPUs after the first.

use sched_core::{Interrupts, IrqLock};

use crate::{
    arch::{Cpu, paging, smp, tables},
    host::fatal,
    memory::Stack,
    threads, traps,
};

/// What the idle thread of each does.
static LIFE: IrqLock<Cpu, Option<fn() -> !>> = IrqLock::new(None);

/// Starts CPUs until there are `count`, each in `life` with interrupts on. CPU 0 calls it, with its own off.
pub(crate) fn start(count: usize, life: fn() -> !) {
    LIFE.lock(|kept, _| *kept = Some(life));
    for cpu in 1..count {
        let stack = Stack::new().unwrap_or_else(|| {
            fatal(format_args!(
                "out of memory: no room for CPU {cpu}; raise --memory"
            ))
        });
        threads::guard_idle_stack(cpu, stack.guard());
        // SAFETY: this is CPU 0 with interrupts off, and the stack is never freed.
        unsafe { smp::start_next(stack.top(), begin) };
        core::mem::forget(stack);
    }
}

extern "C" fn begin() -> ! {
    let cpu = smp::count();
    // SAFETY: CPU 0 has made the page tables, and waits for this one alone. Interrupts are off.
    unsafe {
        tables::load(cpu, traps::HANDLERS.double_fault);
        tables::set_double_fault_page_directory(cpu, paging::turn_on());
    }
    let life = LIFE.lock(|life, _| *life).expect("`start` has set it");
    smp::mark_started();
    Cpu::restore(true);
    life()
}
