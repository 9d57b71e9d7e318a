//! The two tables through which the kernel and the C side call each other. `c/pintos/kernel.h` has
//! the same. No function of the kernel has a name that C code could link to.

use core::ffi::c_char;

use sched_scenario::calls::{BootScheduler, CallStyle};

/// The solution's functions, as `driver.c` wraps them. Each is called and returns with interrupts
/// off, and has them on in between.
#[repr(C)]
pub(crate) struct Driver {
    /// Starts the solution, and returns once its idle thread has called `open_gate`.
    pub(super) boot: unsafe extern "C" fn(&'static Kernel, &Setting),
    pub(super) open_gate: unsafe extern "C" fn(),
    pub(super) tick: unsafe extern "C" fn(),
    pub(super) create: unsafe extern "C" fn(priority: i32, thread: usize) -> bool,
    pub(super) sleep: unsafe extern "C" fn(ticks: i64),
    pub(super) yield_now: unsafe extern "C" fn(),
    pub(super) acquire: unsafe extern "C" fn(lock: u32),
    pub(super) try_acquire: unsafe extern "C" fn(lock: u32) -> bool,
    pub(super) release: unsafe extern "C" fn(lock: u32),
    pub(super) down: unsafe extern "C" fn(semaphore: u32),
    pub(super) up: unsafe extern "C" fn(semaphore: u32),
    pub(super) wait: unsafe extern "C" fn(condvar: u32, lock: u32),
    pub(super) signal: unsafe extern "C" fn(condvar: u32, lock: u32),
    pub(super) broadcast: unsafe extern "C" fn(condvar: u32, lock: u32),
    pub(super) set_priority: unsafe extern "C" fn(priority: i32),
    pub(super) set_nice: unsafe extern "C" fn(nice: i32),
    pub(super) lock_console: unsafe extern "C" fn(),
    pub(super) unlock_console: unsafe extern "C" fn(),
    /// Fills in the priority, nice, `recent_cpu` and load, and says whether a call has changed the interrupt level.
    pub(super) read: unsafe extern "C" fn(&mut [i32; 4]) -> bool,
    /// Blocks the first thread for good: Pintos never lets that one exit while others run.
    pub(super) retire: unsafe extern "C" fn(),
    /// Whether each instruction traps while interrupts are on, so that a tick can follow any.
    pub(super) steps: *mut bool,
}

/// What a test program needs set up.
#[repr(C)]
pub(super) struct Setting {
    pub(super) locks: u32,
    pub(super) condvars: u32,
    pub(super) semaphores: u32,
    pub(super) counts: *const u32,
    pub(super) scheduler: BootScheduler,
    pub(super) style: CallStyle,
}

/// What the C side calls, always with interrupts off.
#[repr(C)]
pub(super) struct Kernel {
    /// `thread_init` has returned. Until then a null pointer does not fault, as in Pintos.
    pub(super) guard_null: extern "C" fn(),
    /// Takes the steps of the thread with this number.
    pub(super) run_thread: extern "C" fn(thread: usize),
    /// The thread whose page has this address is about to lose the CPU.
    pub(super) switching: extern "C" fn(thread: usize, is_ready: bool),
    /// The solution has executed `hlt`.
    pub(super) halt: extern "C" fn(),
    /// The solution is about to turn interrupts on.
    pub(super) unmasking: extern "C" fn(),
    pub(super) allocate: extern "C" fn(size: usize, alignment: usize) -> *mut u8,
    pub(super) deallocate:
        unsafe extern "C" fn(block: *mut u8, size: usize, alignment: usize) -> bool,
    pub(super) print: unsafe extern "C" fn(bytes: *const u8, length: usize),
    pub(super) panic: extern "C" fn(message: *const c_char, had_interrupts_on: bool) -> !,
}
