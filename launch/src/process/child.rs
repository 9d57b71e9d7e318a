//! The child's side of a start.
//!
//! A child is started through this same binary, which restricts itself and then becomes the
//! program. That needs no unsafe code between fork and exec.

use std::{
    ffi::{OsStr, OsString},
    os::unix::process::{CommandExt, parent_id},
    process::{self, Command},
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sched_locale::tr;
use serde::{Deserialize, Serialize};

use super::{Sandbox, sandbox::CANNOT_MOVE_FILES};

pub(super) const FLAG: &str = "--confine-and-run";

/// What the child does to itself. It comes as the argument after [`FLAG`].
#[derive(Serialize, Deserialize)]
pub(super) struct Restrictions {
    pub(super) parent: u32,
    pub(super) cpu: Option<u64>,
    pub(super) cpu_seconds: Option<u64>,
    pub(super) memory: Option<u64>,
    pub(super) output: Option<u64>,
    pub(super) sandbox: Option<Sandbox>,
}

impl Restrictions {
    fn apply(&self) -> Result<(), String> {
        // Between the soft and the hard limit on CPU time comes the signal that names the cause.
        for (resource, limit, grace) in [
            (Resource::Cpu, self.cpu_seconds, 5),
            (Resource::As, self.memory, 0),
            (Resource::Fsize, self.output, 0),
            (Resource::Core, Some(0), 0),
        ] {
            let inherited = getrlimit(resource);
            let within =
                |most: Option<u64>, wanted: u64| Some(wanted.min(most.unwrap_or(u64::MAX)));
            if let Some(limit) = limit {
                let _ = setrlimit(
                    resource,
                    Rlimit {
                        current: within(inherited.current, limit),
                        maximum: within(inherited.maximum, limit + grace),
                    },
                );
            }
        }
        platform::bind(self.cpu);
        // A parent that died before that took effect has sent no signal.
        if parent_id() != self.parent {
            return Err(tr!("schedlab has ended"));
        }
        self.sandbox.as_ref().map_or(Ok(()), Sandbox::enter)
    }
}

/// Restricts this process as the JSON of `restrictions` says, and becomes the program in `arguments`.
pub(super) fn serve(restrictions: &OsStr, mut arguments: impl Iterator<Item = OsString>) -> ! {
    let restrictions = serde_json::from_slice::<Restrictions>(restrictions.as_encoded_bytes());
    let applied = restrictions
        .map_err(|error| error.to_string())
        .and_then(|restrictions| restrictions.apply().map(|()| restrictions.sandbox));
    match (applied, arguments.next()) {
        (Err(problem), _) => crate::tell(problem),
        // With no program to run, it is a probe of what the sandbox allows.
        (Ok(Some(sandbox)), None) if sandbox.try_moving_a_file().is_err() => {
            process::exit(CANNOT_MOVE_FILES)
        }
        (Ok(_), None) => process::exit(0),
        (Ok(_), Some(program)) => {
            let error = Command::new(&program).args(arguments).exec();
            crate::tell(tr!("cannot run {}: {error}", program.display()));
        }
    }
    process::exit(127)
}

#[cfg(target_os = "linux")]
pub(super) mod platform {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    /// Dies with the parent, however that dies, and stays on `cpu`.
    pub(super) fn bind(cpu: Option<u64>) {
        let _ =
            rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
        if let Some(cpu) = cpu
            .map(|cpu| cpu as usize)
            .filter(|&cpu| cpu < CpuSet::MAX_CPU)
        {
            let mut only = CpuSet::new();
            only.set(cpu);
            let _ = sched_setaffinity(None, &only);
        }
    }

    /// A CPU of its own for each worker, or else the one that this thread is on.
    pub(in crate::process) fn choose_cpu() -> Option<u64> {
        let allowed = sched_getaffinity(None).ok()?;
        let mut cpus = (0..CpuSet::MAX_CPU)
            .filter(|&cpu| allowed.is_set(cpu))
            .cycle();
        rayon::current_thread_index()
            .map_or(Some(sched_getcpu()), |worker| cpus.nth(worker))
            .map(|cpu| cpu as u64)
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) mod platform {
    pub(super) fn bind(_: Option<u64>) {}

    pub(in crate::process) fn choose_cpu() -> Option<u64> {
        None
    }
}
