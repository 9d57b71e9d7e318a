//! What a student's code, and the compiler that reads it, may reach.
//!
//! Landlock limits the files, and seccomp the system calls. Both are Linux's, and a process can only
//! tighten them, for itself and for all that it starts. So the child restricts itself and then becomes
//! the program. A submission needs few calls, and gets a list of those that are allowed. A compiler
//! needs too many to list, so it is denied only the calls that lead round Landlock or off the machine.

use std::{
    env,
    ffi::OsString,
    fs, io,
    path::{Path, PathBuf},
    sync::OnceLock,
};

use sched_locale::tr;
use serde::{Deserialize, Serialize};

use super::Limits;

/// What any program needs in order to start. `/usr` as a whole is not here: courses are kept there too.
const SYSTEM: [&str; 12] = [
    "/lib",
    "/lib32",
    "/lib64",
    "/usr/lib",
    "/usr/lib32",
    "/usr/lib64",
    "/usr/local/lib",
    "/usr/local/lib64",
    "/nix/store",
    "/gnu/store",
    "/etc/ld.so.cache",
    "/dev/urandom",
];

/// The folders of an installation that hold programs and libraries.
pub(crate) fn tool_folders(prefix: &Path) -> [PathBuf; 4] {
    ["bin", "lib", "lib64", "libexec"].map(|folder| prefix.join(folder))
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sandbox {
    readable: Vec<OsString>,
    /// A compiler has one folder to write in, and may start other programs. A submission has neither.
    build_folder: Option<OsString>,
    /// Whether it may open any file, and only its system calls are limited.
    has_all_files: bool,
}

impl Sandbox {
    /// A sandbox for `program`, which can then only compute and use the descriptors that it is given.
    pub(crate) fn for_submission(program: &Path) -> Self {
        Self {
            readable: vec![program.into()],
            ..Self::default()
        }
    }

    pub(crate) fn for_compiler(build_folder: &Path, readable: Vec<PathBuf>) -> Self {
        Self {
            readable: readable.into_iter().map(OsString::from).collect(),
            build_folder: Some(build_folder.into()),
            has_all_files: false,
        }
    }

    /// Lifts the limit on files. It is for a compiler whose input has been shown to read none.
    pub(crate) fn with_all_files(self) -> Self {
        Self {
            has_all_files: true,
            ..self
        }
    }

    /// Inside the sandbox, tries to move a file from one folder of the build folder to another.
    pub(super) fn try_moving_a_file(&self) -> io::Result<()> {
        let Some(build_folder) = self.build_folder.as_ref().map(Path::new) else {
            return Ok(());
        };
        fs::create_dir(build_folder.join("folder"))?;
        fs::write(build_folder.join("file"), "")?;
        fs::rename(build_folder.join("file"), build_folder.join("folder/file"))
    }

    #[cfg(not(target_os = "linux"))]
    pub(super) fn enter(&self) -> Result<(), String> {
        Err(tr!("only Linux has Landlock and seccomp"))
    }

    #[cfg(target_os = "linux")]
    pub(super) fn enter(&self) -> Result<(), String> {
        if !self.has_all_files {
            linux::limit_files(self).map_err(|error| tr!("Landlock does not work: {error}"))?;
        }
        linux::limit_calls(self).map_err(|error| tr!("seccomp does not work: {error}"))
    }
}

/// Why this host cannot confine a process, if it cannot.
pub fn sandbox_gap() -> Option<&'static str> {
    static GAP: OnceLock<Option<String>> = OnceLock::new();
    let probe = || {
        if env::var_os("SCHEDLAB_SANDBOX").is_some_and(|value| value == "off") {
            return Some(tr!("SCHEDLAB_SANDBOX is off"));
        }
        let tried = Limits::default()
            .starter(Some(Sandbox::default()))
            .and_then(|mut command| command.output());
        // Only the child's own refusal counts. After any other failure, the real start fails too.
        let refusal = tried
            .ok()
            .filter(|output| output.status.code() == Some(127))?;
        Some(String::from_utf8_lossy(&refusal.stderr).trim().into())
    };
    GAP.get_or_init(probe).as_deref()
}

/// The exit status of a probe that finds that it cannot move a file between its own folders.
pub(super) const CANNOT_MOVE_FILES: i32 = 3;

/// Whether a sandboxed compiler cannot move a file between its own folders, as `rustc` does with
/// what it writes. The Landlock of Linux 5.13 to 5.18 has no way to allow that.
pub(crate) fn forbids_moving_files() -> bool {
    static FORBIDS: OnceLock<bool> = OnceLock::new();
    let probe = || -> io::Result<bool> {
        let build_folder = super::scratch_folder()?;
        let mut command = Limits::default()
            .starter(Some(Sandbox::for_compiler(build_folder.path(), Vec::new())))?;
        Ok(command.output()?.status.code() == Some(CANNOT_MOVE_FILES))
    };
    *FORBIDS.get_or_init(|| sandbox_gap().is_none() && probe().unwrap_or(false))
}

#[cfg(target_os = "linux")]
mod linux {
    use std::{collections::BTreeMap, error::Error, ffi::OsStr};

    use landlock::{
        ABI, Access, AccessFs, AccessNet, Ruleset, RulesetAttr, RulesetCreatedAttr, RulesetStatus,
        Scope, path_beneath_rules,
    };
    use seccompiler::{
        BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
        SeccompRule,
    };

    use super::{SYSTEM, Sandbox};

    type Result<T> = std::result::Result<T, Box<dyn Error>>;

    /// An older kernel enforces as much of this as it knows.
    const WANTED: ABI = ABI::V6;

    /// What the loader, the allocator, the watchdog and a backtrace need. Landlock limits `openat` and `execve`.
    const HARMLESS: &[i64] = &[
        libc::SYS_brk,
        libc::SYS_clock_gettime,
        libc::SYS_clock_nanosleep,
        libc::SYS_close,
        libc::SYS_execve,
        libc::SYS_exit,
        libc::SYS_exit_group,
        libc::SYS_fstat,
        libc::SYS_futex,
        libc::SYS_getpid,
        libc::SYS_getrandom,
        libc::SYS_gettid,
        libc::SYS_lseek,
        libc::SYS_madvise,
        libc::SYS_mmap,
        libc::SYS_mprotect,
        libc::SYS_mremap,
        libc::SYS_munmap,
        libc::SYS_nanosleep,
        libc::SYS_newfstatat,
        libc::SYS_openat,
        libc::SYS_ppoll,
        libc::SYS_pread64,
        libc::SYS_read,
        libc::SYS_readlinkat,
        libc::SYS_restart_syscall,
        libc::SYS_rseq,
        libc::SYS_rt_sigaction,
        libc::SYS_rt_sigprocmask,
        libc::SYS_rt_sigreturn,
        libc::SYS_sched_getaffinity,
        libc::SYS_sched_yield,
        libc::SYS_set_robust_list,
        libc::SYS_set_tid_address,
        libc::SYS_sigaltstack,
        libc::SYS_write,
        libc::SYS_writev,
        #[cfg(target_arch = "x86_64")]
        libc::SYS_arch_prctl,
        #[cfg(target_arch = "x86_64")]
        libc::SYS_open,
        #[cfg(target_arch = "x86_64")]
        libc::SYS_poll,
        #[cfg(target_arch = "x86_64")]
        libc::SYS_readlink,
    ];

    pub(super) fn limit_files(sandbox: &Sandbox) -> Result<()> {
        let readable = sandbox
            .readable
            .iter()
            .map(OsStr::new)
            .chain(SYSTEM.map(OsStr::new));
        let writable = sandbox
            .build_folder
            .iter()
            .flat_map(|build_folder| [build_folder, OsStr::new("/dev/null")]);
        let status = Ruleset::default()
            .handle_access(AccessFs::from_all(WANTED))?
            .handle_access(AccessNet::from_all(WANTED))?
            .scope(Scope::from_all(WANTED))?
            .create()?
            .add_rules(path_beneath_rules(readable, AccessFs::from_read(WANTED)))?
            .add_rules(path_beneath_rules(writable, AccessFs::from_all(WANTED)))?
            .restrict_self()?;
        match status.ruleset {
            RulesetStatus::NotEnforced => {
                Err(sched_locale::tr!("this kernel lacks it, or has it turned off").into())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn limit_calls(sandbox: &Sandbox) -> Result<()> {
        // As if the call did not exist, so that the C library falls back from `clone3` to `clone`.
        let refuse = SeccompAction::Errno(libc::ENOSYS as u32);
        let always = |calls: &[i64]| -> BTreeMap<i64, Vec<SeccompRule>> {
            calls.iter().map(|&call| (call, Vec::new())).collect()
        };
        let first_argument = |comparison: SeccompCmpOp, value: u64| -> Result<Vec<SeccompRule>> {
            let condition = SeccompCondition::new(0, SeccompCmpArgLen::Dword, comparison, value)?;
            Ok(vec![SeccompRule::new(vec![condition])?])
        };
        let (rules, otherwise, if_listed) = if sandbox.build_folder.is_some() {
            (
                always(&[libc::SYS_socket, libc::SYS_io_uring_setup, libc::SYS_ptrace]),
                SeccompAction::Allow,
                refuse,
            )
        } else {
            let (mut rules, thread) = (always(HARMLESS), libc::CLONE_THREAD as u64);
            rules.insert(
                libc::SYS_clone,
                first_argument(SeccompCmpOp::MaskedEq(thread), thread)?,
            );
            // `abort` signals the process itself.
            rules.insert(
                libc::SYS_tgkill,
                first_argument(SeccompCmpOp::Eq, std::process::id().into())?,
            );
            (rules, refuse, SeccompAction::Allow)
        };
        let filter = SeccompFilter::new(
            rules,
            otherwise,
            if_listed,
            std::env::consts::ARCH.try_into()?,
        )?;
        Ok(seccompiler::apply_filter(&BpfProgram::try_from(filter)?)?)
    }
}
