//! A Multiboot kernel for one i386 CPU.
//!
//! It is a library so that an image can be linked with a student's policies or with C code. The
//! first Multiboot module is its order: a scenario, the stress test, or the C code's tests.

#![no_std]

extern crate alloc;

mod arch;
#[cfg(feature = "c-api")]
mod c_api;
mod channel;
mod console;
mod halt;
mod heap;
mod meter;
mod native;
mod scenario;
mod stack;
mod stress;
mod threads;

use sched_policies::Selection;
pub use sched_policies::custom::Custom;
use sched_scenario::wire::{Job, Order};
pub use threads::KernelThread;

use crate::halt::fatal;

/// What an image has besides the kernel.
#[derive(Default)]
#[non_exhaustive]
pub struct Linked {
    /// Policies from another crate.
    pub custom: Option<Custom<KernelThread>>,
    /// The entry of C code.
    pub run_test: Option<unsafe extern "C" fn(*const core::ffi::c_char)>,
}

/// Defines the kernel's entry, given an expression for its [`Linked`].
#[macro_export]
macro_rules! entry {
    ($linked:expr) => {
        #[unsafe(no_mangle)]
        extern "C" fn kernel_main(magic: u32, info: usize) -> ! {
            // SAFETY: `_start` passes on what the loader left in the registers.
            unsafe { $crate::start(magic, info, $linked) }
        }
    };
}

/// Sets up the machine and carries out the order. The caller becomes the idle thread.
///
/// # Safety
///
/// Call it once, with interrupts off, and with the two values that the Multiboot loader gave.
#[doc(hidden)]
pub unsafe fn start(magic: u32, info: usize, linked: Linked) -> ! {
    console::init();
    // SAFETY: this is the only call, nothing else runs yet, and the values are the loader's.
    let boot = unsafe {
        arch::tables::load();
        let boot = arch::boot::read(magic, info);
        heap::init(boot.free_memory.clone());
        arch::paging::enable(boot.free_memory.end);
        boot
    };
    arch::boot::guard_stack();
    let Order { job, policies } = Order::decode(boot.order)
        .unwrap_or_else(|damaged| fatal(format_args!("cannot read the order: {damaged}")));
    arch::timer::init_controller();
    let is_periodic = !matches!(job, Job::Stress { .. });
    if is_periodic {
        arch::timer::start_periodic();
    }
    if linked.custom.is_some() && is_periodic {
        arch::watchdog::start();
    }
    let selection = Selection::new(
        &policies.ready,
        &policies.sleep,
        &policies.locks,
        &policies.params,
    );
    let built = selection.build_with(linked.custom.as_ref());
    threads::init(
        built.unwrap_or_else(|error| fatal(format_args!("{error}"))),
        policies.slice,
        !matches!(job, Job::Measure(_) | Job::Stress { .. }),
    );
    match (job, linked.run_test) {
        (Job::Trace(program), _) => scenario::run(program),
        (Job::Measure(program), _) => {
            meter::start();
            scenario::run(program)
        }
        (Job::Stress { seed, interrupts }, _) => stress::run(seed, interrupts),
        #[cfg(feature = "c-api")]
        (
            Job::C {
                command_line,
                tests,
                power_off,
            },
            Some(run_test),
        ) => {
            let plan = c_api::Plan {
                run_test,
                tests,
                power_off,
            };
            c_api::run(
                plan,
                &command_line,
                policies.ready.ends_with("mlfqs"),
                boot.free_memory.end,
            )
        }
        (Job::C { .. }, _) => fatal(format_args!("this kernel has no C code")),
    }
}
