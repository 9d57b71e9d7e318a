//! What this machine can do, found out by doing a little of each job.

use std::env;

use sched_locale::{tr, tr_str};
use sched_plan::Request;
use sched_scenario::{Scenario, expect::Outcome};

use crate::{
    Architecture, Error, Limits, Machine, Qemu, Result, SCENARIO_CLOCK, TimeLimit,
    build::{CCompiler, Linker, Toolchain},
    debugger,
    pintos::Kernel,
    starter,
};

const SCENARIO: &str = "[[thread]]\nname = 't'\nsteps = 'work 1'\n";

/// One kind of job.
pub struct Ability {
    /// The job, and the commands and flags that do it.
    pub job: &'static str,
    /// What the machine lacks for it, and how to install each.
    pub lacks: Vec<String>,
}

fn lack<T>(attempt: Result<T>) -> Vec<String> {
    match attempt {
        Ok(_) => Vec::new(),
        Err(Error::Input(message) | Error::Missing(message)) => vec![message],
        Err(other) => vec![other.to_string()],
    }
}

fn run_on(machine: Result<Machine>) -> Result<()> {
    let scenario = Scenario::parse("doctor", SCENARIO)?;
    let policies = Request::default().for_scenario(&scenario)?;
    let mut run = policies.new_run(Some(&scenario));
    machine?.run(scenario.program(), &policies, &mut run)?;
    match run.outcome() {
        Outcome::Finished => Ok(()),
        _ => Err(Error::Missing(tr!(
            "a short trial run fails: {}",
            run.ending()
        ))),
    }
}

/// Each kind of job, as it is tried. The first time, that may take as long as the job's own first use.
pub fn abilities() -> impl Iterator<Item = Ability> {
    const TIME: TimeLimit = TimeLimit::Wall(60);
    fn qemu() -> Result<Qemu> {
        Qemu::find(SCENARIO_CLOCK, 64, Limits::attended(TIME), None)
    }
    /// The tools are looked for first, so that all that are missing are named at once.
    fn trying(tools: &[Vec<String>], trial: fn() -> Result<()>) -> Vec<String> {
        Some(tools.concat())
            .filter(|lacks| !lacks.is_empty())
            .unwrap_or_else(|| lack(trial()))
    }
    type Trial = fn() -> Vec<String>;
    let jobs: [(&str, Trial); 7] = [
        (
            tr_str!("Exercises, scenarios and the stock policies (run, compare, check)"),
            || lack(run_on(Ok(Machine::STOCK))),
        ),
        (tr_str!("Code in C (--pintos, boot)"), || {
            trying(
                &[lack(qemu()), lack(CCompiler::find()), lack(Linker::find())],
                || Kernel::try_out(Architecture::I386, Limits::attended(TIME)),
            )
        }),
        (tr_str!("Code in C for x86-64 (KAIST's Pintos)"), || {
            lack(Kernel::try_out(
                Architecture::X86_64,
                Limits::attended(TIME),
            ))
        }),
        (tr_str!("The kernel (--machine qemu, stress)"), || {
            trying(&[lack(qemu()), lack(Linker::find())], || {
                run_on(Machine::cached_kernel(None, qemu()?))
            })
        }),
        (
            tr_str!("Policies in Rust (--policy, bench, grading crates)"),
            || {
                trying(
                    &[
                        lack(Toolchain::for_host(&env::temp_dir())),
                        lack(Toolchain::host_linker()),
                    ],
                    || {
                        run_on(Machine::cached_simulator(
                            Some(&starter::untouched()),
                            Limits::attended(TIME),
                        ))
                    },
                )
            },
        ),
        (
            tr_str!("Policies in Rust in the kernel (--policy with --machine qemu)"),
            || {
                trying(
                    &[lack(qemu()), lack(Toolchain::for_kernel(&env::temp_dir()))],
                    || run_on(Machine::cached_kernel(Some(&starter::untouched()), qemu()?)),
                )
            },
        ),
        (tr_str!("Debugging (--gdb)"), || lack(debugger::find())),
    ];
    jobs.into_iter().map(|(job, trial)| Ability {
        job,
        lacks: trial(),
    })
}
