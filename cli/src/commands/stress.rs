//! `schedlab stress`.

use sched_scenario::wire::{Job, Order};

use crate::{
    args::Stress,
    error::{Result, Status},
    output,
    qemu::Clock,
    toolbox::{Image, Sdk, Target},
};

/// Slow enough for the timer to come every few thousand instructions.
const CLOCK: Clock = Clock::Instructions(3);

pub(super) fn stress(arguments: &Stress) -> Result<Status> {
    let order = Order {
        job: Job::Stress {
            seed: arguments.seed,
            interrupts: arguments.interrupts,
        },
        policies: arguments.policies.choose(None)?,
    };
    let submission = arguments.policies.tuning.submission()?;
    let qemu = arguments.limits.qemu(CLOCK, None)?;
    let sdk = Sdk::get(if arguments.unmasked {
        Target::UnmaskedKernel
    } else {
        Target::Kernel
    })?;
    let image = Image {
        submission: submission.as_ref(),
        c_objects: &[],
    }
    .build_cached(&sdk)?;
    let mut console = Vec::new();
    let booted = qemu.boot(&image, &order, &mut (), &mut |bytes| console.extend(bytes))?;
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
