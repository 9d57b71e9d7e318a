//! `schedlab stress`.

use sched_launch::{
    Clock, Error, Result,
    boot::JITTERED_CLOCK,
    build::{Image, KernelKind, Target},
};
use sched_scenario::wire::{Job, Request};

use crate::output::Status;
use crate::{args::Stress, output};

pub(super) fn stress(arguments: &Stress) -> Result<Status> {
    let job = Job::Stress {
        seed: arguments.seed,
        interrupts: arguments.interrupts,
    };
    let (request, submission) = arguments.policies.request()?;
    let request = Request::new(job, request.for_native_threads()?.choice());
    let is_parallel = request.policies.cpus > 1;
    if arguments.unlocked && !is_parallel {
        return Err(Error::Input(
            "--unlocked needs --cpus 2 or more; one CPU has no use for the spin lock".into(),
        ));
    } else if is_parallel {
        output::report(
            "note: the CPUs run truly at once, so this run cannot be replayed, whatever its seed",
        );
    }
    let qemu = arguments.limits.qemu(
        if is_parallel {
            Clock::Host
        } else {
            JITTERED_CLOCK
        },
        None,
    )?;
    let kind = match (arguments.unmasked, arguments.unlocked) {
        (true, _) => KernelKind::Unmasked,
        (_, true) => KernelKind::Unlocked,
        _ => KernelKind::Stock,
    };
    let image = Image::of(submission.as_ref()).build_cached(Target::Kernel(kind))?;
    let mut console = Vec::new();
    let booted = qemu.boot(&image, &request, &mut (), &mut |bytes| {
        console.extend(bytes)
    })?;
    output::print(String::from_utf8_lossy(&console));
    if !booted.success {
        output::report(format_args!(
            "error: {} (seed {})",
            booted
                .stopped
                .as_deref()
                .unwrap_or("the stress test failed"),
            arguments.seed
        ));
    }
    Ok(Status::of(booted.success))
}
