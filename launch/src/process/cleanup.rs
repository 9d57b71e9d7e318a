//! A process that cleans up after schedlab, however that ends.
//!
//! A killed process can do nothing more, and a compiler's own children do not hear of its death. So
//! a second schedlab reads a pipe from the first, which names each process group as it starts and
//! ends. When the pipe closes, it kills the groups that are left and removes the scratch folders.

use std::{
    collections::HashSet,
    env, fs,
    hash::{BuildHasher, RandomState},
    io::{self, Write},
    os::unix::process::CommandExt,
    process::{self, Child, Command, Stdio},
    sync::{Mutex, MutexGuard, OnceLock, PoisonError},
    thread,
    time::Duration,
};

use rustix::process::{Pid, Signal, kill_process_group};

pub(super) const FLAG: &str = "--clean-up-after";

/// How the name of each scratch folder of this process begins.
pub(super) fn scratch_prefix() -> &'static str {
    static PREFIX: OnceLock<String> = OnceLock::new();
    PREFIX.get_or_init(|| {
        format!(
            "schedlab-{:016x}-",
            RandomState::new().hash_one(process::id())
        )
    })
}

fn helper() -> MutexGuard<'static, Option<Child>> {
    static HELPER: Mutex<Option<Child>> = Mutex::new(None);
    HELPER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts the process, unless it has been started.
pub(super) fn start() -> io::Result<()> {
    let mut helper = helper();
    if helper.is_none() {
        let mut command = Command::new(env::current_exe()?);
        // In a group of its own, Ctrl-C does not reach it.
        command.args([FLAG, scratch_prefix()]).process_group(0);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        *helper = Some(command.spawn()?);
    }
    Ok(())
}

/// Says that the process `group` has started, or else that it has ended.
pub(super) fn toggle(group: Pid) {
    if let Some(pipe) = helper().as_mut().and_then(|helper| helper.stdin.as_mut()) {
        // If somebody has killed the helper, the work can still be done.
        let _ = pipe.write_all(format!("{}\n", group.as_raw_nonzero()).as_bytes());
    }
}

/// Waits for the clean-up, so that no process outlives a command that ends by itself.
pub fn finish_cleanup() {
    if let Some(mut helper) = helper().take() {
        let _ = helper.wait();
    }
}

/// The helper's side.
pub(super) fn serve(prefix: &str) -> ! {
    let mut groups = HashSet::new();
    let lines = io::stdin().lines().map_while(Result::ok);
    for group in lines.filter_map(|line| Pid::from_raw(line.parse().ok()?)) {
        if !groups.remove(&group) {
            groups.insert(group);
        }
    }
    for group in groups {
        let _ = kill_process_group(group, Signal::KILL);
    }
    let entries = fs::read_dir(env::temp_dir())
        .into_iter()
        .flatten()
        .flatten();
    for entry in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix)) {
        // A program that has just been killed may still finish creating a file there.
        if fs::remove_dir_all(entry.path()).is_err() {
            thread::sleep(Duration::from_millis(200));
            let _ = fs::remove_dir_all(entry.path());
        }
    }
    process::exit(0)
}
