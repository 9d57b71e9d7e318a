//! A Multiboot kernel for up to eight i386 CPUs.
//!
//! It is a library so that an image can be linked with a student's policies or with C code. The
//! first Multiboot module is its request: a scenario, the stress test, the C code's tests, or
//! test programs for a solution in C. A scenario on one CPU can be followed by more requests.
//!
//! Built for x86-64, it has one CPU and only the last of those jobs.

#![no_std]
#![cfg_attr(
    target_arch = "x86_64",
    allow(
        dead_code,
        reason = "much of the lower layers serves only the other jobs"
    )
)]

extern crate alloc;

// From the lowest layer to the highest. Each uses only those before it.
mod arch;

mod host;

mod memory;

#[cfg(target_arch = "x86")]
mod threads;

#[cfg(target_arch = "x86")]
mod traps;

#[cfg(target_arch = "x86")]
mod cpus;

mod jobs;

#[cfg(target_arch = "x86")]
use sched_core::Scrutiny;
pub use sched_policies::custom::Custom;
use sched_scenario::wire::{Job, Request};
#[cfg(target_arch = "x86")]
pub use threads::KernelThread;

use crate::host::fatal;
#[cfg(feature = "c-api")]
use crate::jobs::c_api;
#[cfg(target_arch = "x86")]
use crate::{
    arch::meter,
    jobs::{
        scenario::{self, LaterRequests},
        stress,
    },
};

/// What an image has besides the kernel.
#[derive(Default)]
#[non_exhaustive]
pub struct Linked {
    /// Makes the policies of another crate. That allocates, so it has to wait for the heap.
    #[cfg(target_arch = "x86")]
    pub custom: Option<fn() -> Custom<KernelThread>>,
    /// The entry of C code.
    pub run_test: Option<unsafe extern "C" fn(*const ())>,
    /// A solution in C: the address of `schedlab_driver` in `c/pintos/driver.c`.
    #[doc(hidden)]
    pub solution: Option<*const ()>,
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

/// Sets up the machine and carries out the request. The caller becomes the idle thread.
///
/// # Safety
///
/// Call it once, with interrupts off, and with the two values that the Multiboot loader gave.
#[doc(hidden)]
pub unsafe fn start(magic: u32, info: usize, linked: Linked) -> ! {
    host::console::init();
    // Tells the host that the files it handed over have been read.
    host::channel::flush();
    let handlers = match linked.solution {
        #[cfg(feature = "pintos")]
        Some(_) => jobs::pintos::HANDLERS,
        #[cfg(target_arch = "x86")]
        _ => traps::HANDLERS,
        #[cfg(target_arch = "x86_64")]
        None => fatal(format_args!("this kernel has no solution in C")),
    };
    // SAFETY: this is the only call, nothing else runs yet, and the values are the loader's.
    let boot = unsafe {
        arch::interrupts::install(handlers);
        arch::tables::load(0, handlers.double_fault);
        let boot = arch::boot::read(magic, info)
            .unwrap_or_else(|problem| fatal(format_args!("{problem}")));
        memory::heap::init(boot.free_memory.clone());
        let _directory = arch::paging::enable(boot.free_memory.end);
        #[cfg(target_arch = "x86")]
        arch::tables::set_double_fault_page_directory(0, _directory);
        boot
    };
    arch::boot::guard_stack();
    let mut later = boot.request;
    let request = Request::take(&mut later)
        .unwrap_or_else(|damaged| fatal(format_args!("cannot read the request: {damaged}")));
    arch::timer::init_controller();
    #[cfg(feature = "pintos")]
    if let (
        Job::Pintos {
            programs,
            secret,
            watched,
        },
        Some(driver),
    ) = (&request.job, linked.solution)
    {
        // SAFETY: the image's `main` has given the driver's table, and the handlers are that job's.
        unsafe { jobs::pintos::run(programs, *secret, watched, driver.cast()) }
    }
    // A kernel for a solution in C has no other job, so the scheduler is not compiled for it.
    #[cfg(target_arch = "x86")]
    if cfg!(any(not(feature = "pintos"), feature = "c-api")) {
        schedule(
            request,
            LaterRequests {
                info,
                requests: later,
            },
            linked,
            boot.free_memory.end,
        )
    }
    fatal(format_args!("this kernel runs only a solution in C"))
}

/// Does a job of the kernel's own scheduler.
#[cfg(target_arch = "x86")]
fn schedule(request: Request, later: LaterRequests, linked: Linked, _memory_end: usize) -> ! {
    let Request {
        job,
        policies,
        scrutiny,
        remarks,
        is_hurried,
        ..
    } = request;
    let is_periodic = !matches!(
        job,
        Job::Stress { .. }
            | Job::C(sched_scenario::wire::CJob {
                jitter: Some(_),
                ..
            })
    );
    if is_periodic {
        arch::timer::start_periodic();
    }
    if linked.custom.is_some() && is_periodic {
        arch::timer::also_raise_nmi();
    }
    host::channel::send_remarks(remarks);
    let recorder = host::channel::ToHost {
        tracing: !matches!(job, Job::Measure(_) | Job::Stress { .. }),
        scrutiny,
    };
    // The same run has been traced before it is measured, so no call needs watching.
    let custom = linked.custom.map(|make| make()).map(|custom| {
        if matches!(job, Job::Measure(_)) {
            custom.unwatched()
        } else {
            custom
        }
    });
    threads::init(|| {
        let scheduler = sched_policies::custom::scheduler(&policies, custom.as_ref(), recorder);
        scheduler.unwrap_or_else(|error| fatal(format_args!("{error}")))
    });
    if scrutiny != Scrutiny::Off {
        sched_policies::custom::forbid_allocation(memory::heap::allocations);
    }
    match (job, linked.run_test) {
        (Job::Trace(program), _) => {
            let later_requests =
                (!later.requests.is_empty() && policies.cpus == 1).then_some(later);
            scenario::run(program, remarks.are_wanted(), is_hurried, later_requests)
        }
        (Job::Measure(program), _) => {
            meter::start();
            scenario::run(program, false, false, None)
        }
        (Job::Stress { seed, interrupts }, _) => stress::run(seed, interrupts),
        #[cfg(feature = "c-api")]
        (Job::C(job), Some(run_test)) => c_api::run(job, run_test, _memory_end),
        (Job::C(_) | Job::Pintos { .. }, _) => fatal(format_args!("this kernel has no C code")),
    }
}
