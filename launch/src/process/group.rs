//! A child process together with all that it starts.

use std::{
    io,
    os::unix::process::CommandExt,
    process::{Child, Command, ExitStatus},
    time::Duration,
};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};
use wait4::Wait4;

use super::cleanup;

/// A process group, which is killed when this is dropped or schedlab ends.
pub(super) struct ProcessGroup {
    id: Pid,
    leader: Option<Child>,
}

impl ProcessGroup {
    pub(super) fn start(command: &mut Command) -> io::Result<Self> {
        cleanup::start()?;
        let leader = command.process_group(0).spawn()?;
        let id = Pid::from_child(&leader);
        cleanup::toggle(id);
        Ok(Self {
            id,
            leader: Some(leader),
        })
    }

    /// Whether the leader has ended. It is not reaped, so no other process can get the group's number.
    pub(super) fn has_ended(&self) -> io::Result<bool> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        Ok(waitid(WaitId::Pid(self.id), options)?.is_some())
    }

    /// Kills what is left. It gives the leader's status, and the CPU time that it and its children have used.
    pub(super) fn end(&mut self) -> io::Result<(ExitStatus, Duration)> {
        let leader = self.leader.take().ok_or(io::ErrorKind::NotFound)?;
        let _ = kill_process_group(self.id, Signal::KILL);
        cleanup::toggle(self.id);
        let ended = leader.wait4()?;
        Ok((ended.status, ended.rusage.utime + ended.rusage.stime))
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        let _ = self.end();
    }
}
