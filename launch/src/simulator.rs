//! The simulator around a submission, in a process of its own.

use std::{path::PathBuf, process::Command};

use rustix::process::Signal;
use sched_core::declared::Description;
use sched_locale::tr;
use sched_scenario::{
    Note, Recorder,
    wire::{self, Decoder, Request},
};

use crate::{
    Error, Limits, Result,
    process::{self, Capture, Exit, READABLE, Sandbox},
};

/// Has schedlab itself act as a simulator with the stock policies.
pub(crate) const STOCK_FLAG: &str = "--simulate";

/// A simulator's program, and what one run of it may use.
pub struct Simulator {
    pub(crate) program: PathBuf,
    arguments: &'static [&'static str],
    pub(crate) limits: Limits,
}

impl Simulator {
    /// The simulator that has been built as `program`.
    pub fn new(program: PathBuf, limits: Limits) -> Self {
        Self {
            program,
            arguments: &[],
            limits,
        }
    }

    /// The one with the stock policies, which is schedlab itself.
    pub(crate) fn stock(limits: Limits) -> Result<Self> {
        Ok(Self {
            arguments: &[STOCK_FLAG],
            ..Self::new(std::env::current_exe()?, limits)
        })
    }

    /// Serves `requests` in one process, each to its recorder, and says how many heard an ending.
    /// That is all of them, or all up to the first that crashed.
    pub(crate) fn serve(
        &self,
        requests: &[Request],
        recorders: &mut [impl Recorder],
    ) -> Result<usize> {
        let (mut frames, mut complaints) = (Capture::new()?, Capture::new()?);
        let input: Vec<u8> = requests.iter().flat_map(Request::encode).collect();
        let mut command = self.command(&input, &frames, &complaints)?;
        let (mut decoder, mut ended) = (Decoder::default(), 0);

        let exit = self.limits.run(&mut command, || {
            frames.drain(|mut bytes| {
                while let Some(recorder) = recorders.get_mut(ended) {
                    decoder.feed(std::mem::take(&mut bytes), recorder);
                    if !decoder.ended {
                        break;
                    }
                    ended += 1;
                    decoder.next_run();
                }
            })
        })?;
        match recorders.get_mut(ended) {
            Some(recorder) if ended == 0 || exit.code() != Some(0) => {
                let cause = self.cause_of_crash(exit, &decoder, &complaints.text(READABLE)?)?;
                recorder.note(decoder.clock, Note::Crash(&cause));
                Ok(ended + 1)
            }
            _ => Ok(ended),
        }
    }

    /// What its crate says of its policies. The inner error is why one of them cannot be made.
    pub(crate) fn describe(&self) -> Result<std::result::Result<Vec<Description>, String>> {
        let (mut output, mut complaints, mut bytes) =
            (Capture::new()?, Capture::new()?, Vec::new());
        let mut command = self.command(&[], &output, &complaints)?;
        let exit = self.limits.run(command.arg(wire::DESCRIBE), || {
            output.drain(|more| bytes.extend(more))
        })?;
        Ok(match wire::decode_descriptions(&bytes) {
            Ok(descriptions) if exit.code() == Some(0) => Ok(descriptions),
            _ => {
                Err(self.cause_of_crash(exit, &Decoder::default(), &complaints.text(READABLE)?)?)
            }
        })
    }

    /// What the simulator prints to standard error as it serves `request`.
    pub(crate) fn complaints_on(&self, request: &Request) -> Result<String> {
        let mut complaints = Capture::new()?;
        let mut command = self.command(&request.encode(), &Capture::new()?, &complaints)?;
        self.limits.run(&mut command, || Ok(()))?;
        Ok(complaints.text(4 * READABLE)?)
    }

    fn command(&self, input: &[u8], frames: &Capture, complaints: &Capture) -> Result<Command> {
        let mut command = self
            .limits
            .command(&self.program, Some(Sandbox::for_submission(&self.program)))?;
        command
            .args(self.arguments)
            .env_clear()
            .stdin(process::input(input)?)
            .stdout(frames.handle()?)
            .stderr(complaints.handle()?);
        Ok(command)
    }

    /// What the policy did to break off a run. Any other cause is the host's, and an error.
    fn cause_of_crash(&self, exit: Exit, decoder: &Decoder, complaints: &str) -> Result<String> {
        // In a sandbox, Rust cannot find its stack, and reports an overflow as a plain fault.
        let overflowed =
            complaints.contains("overflowed its stack") || exit.is_signal(Signal::SEGV);
        Ok(match (exit, decoder.damage) {
            (_, Some(damaged)) => tr!("the simulator's events cannot be read: {damaged}"),
            _ if overflowed => tr!("stack overflow in a policy: endless recursion?"),
            _ if complaints.contains("memory allocation of") && self.limits.bound_memory() => {
                tr!("out of memory: does a policy allocate without end?")
            }
            (Exit::OutOfTime(_) | Exit::TooMuchOutput(_), _) => tr!("the simulator {exit}"),
            _ if complaints.contains("panic") && !exit.is_killed() => {
                tr!("the simulator {exit}: {complaints}")
            }
            _ => {
                return Err(Error::Missing(
                    tr!(
                        "the simulator {exit}\n{complaints}{}",
                        self.limits.sandbox_hint()
                    )
                    .trim_end()
                    .into(),
                ));
            }
        })
    }
}
