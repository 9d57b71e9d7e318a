//! What passes between the host and a machine in another process: a [`Request`] in, [`Frame`]s out.
//!
//! Both ends are built from the same sources and nothing here is stored, so it is no public API.

use alloc::{string::String, vec::Vec};
use core::fmt;

use postcard::ser_flavors::Flavor;
use sched_core::{Event, Evidence, PolicyChoice, Scrutiny, Sink, Tick, declared::Description};
use serde::{Deserialize, Serialize};

use crate::{
    Note, Program, Recorder,
    calls::{Observation, TestProgram},
};

/// The most CPUs that the kernel starts.
pub const KERNEL_CPUS: usize = 8;

/// Begins a request; the last byte is the version.
const MAGIC: &[u8] = b"schedlab\x01";

/// The argument that has a simulator describe its crate's policies, and run nothing.
pub const DESCRIBE: &str = "describe";

/// What a simulator answers to [`DESCRIBE`].
pub fn encode_descriptions(descriptions: &[Description]) -> Vec<u8> {
    postcard::to_extend(descriptions, Vec::new()).expect("a description can be serialised")
}

pub fn decode_descriptions(bytes: &[u8]) -> Result<Vec<Description>, Damaged> {
    postcard::from_bytes(bytes).map_err(|_| Damaged)
}

/// What a machine is to do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub job: Job,
    pub policies: PolicyChoice,
    pub scrutiny: Scrutiny,
    /// The CPU time after which the simulator takes a call into a policy to be endless; 0 for never.
    pub patience_ms: u32,
    pub remarks: Remarks,
    /// Whether the kernel may raise the ticks of a scenario itself.
    pub is_hurried: bool,
    /// Whether the simulator prints a backtrace of the first allocation that is forbidden.
    pub traces_allocation: bool,
}

/// What is to be sent of the policies' own doings, and for which ticks.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Remarks {
    pub logs: bool,
    pub calls: bool,
    pub from: Tick,
    pub to: Tick,
}

impl Remarks {
    pub const NONE: Self = Self {
        logs: false,
        calls: false,
        from: Tick(0),
        to: Tick::NEVER,
    };
    const MOST_LOGS: u32 = 100_000;

    pub fn are_wanted(self) -> bool {
        self.logs || self.calls
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Job {
    /// Run it and send its events.
    Trace(Program),
    /// Run it, and count instructions instead of sending events.
    Measure(Program),
    Stress {
        seed: u64,
        interrupts: u64,
    },
    C(CJob),
    /// Put each on in turn, with the linked solution in C. The secret goes into the checksum of each.
    Pintos {
        programs: Vec<TestProgram>,
        secret: u64,
        /// The addresses of instructions whose first execution is reported, in order.
        watched: Vec<u32>,
    },
}

/// Call the linked C code's `run_test` with each of `tests`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CJob {
    pub command_line: String,
    pub tests: Vec<String>,
    pub power_off: bool,
    /// What `thread_mlfqs` says.
    pub mlfqs: bool,
    /// The seed of `random.h`.
    pub random_seed: u32,
    /// The seed of a jittered timer, if it is to have one.
    pub jitter: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Damaged;

impl fmt::Display for Damaged {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the data is damaged, or from another version of schedlab")
    }
}

impl core::error::Error for Damaged {}

impl Request {
    /// Far more than any call takes that ends at all.
    pub const PATIENCE_MS: u32 = 800;

    pub fn new(job: Job, policies: PolicyChoice) -> Self {
        Self {
            job,
            policies,
            scrutiny: Scrutiny::Off,
            patience_ms: Self::PATIENCE_MS,
            remarks: Remarks::NONE,
            is_hurried: false,
            traces_allocation: false,
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        postcard::to_extend(self, MAGIC.to_vec())
            .expect("a request has nothing that cannot be serialised")
    }

    pub fn decode(mut bytes: &[u8]) -> Result<Self, Damaged> {
        Self::take(&mut bytes)
    }

    /// Takes the first of several from `bytes`.
    pub fn take(bytes: &mut &[u8]) -> Result<Self, Damaged> {
        let request: Self;
        (request, *bytes) = postcard::take_from_bytes(bytes.strip_prefix(MAGIC).ok_or(Damaged)?)
            .map_err(|_| Damaged)?;
        match &request.job {
            Job::Trace(program) | Job::Measure(program) if !program.is_bounded() => Err(Damaged),
            _ => Ok(request),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Frame<'a> {
    /// The clock has moved on by this much.
    Elapsed(u64),
    Event(Event),
    #[serde(borrow)]
    Note(Note<'a>),
    Report(Report),
    #[serde(borrow)]
    Evidence(Evidence<'a>),
    Observation(Observation),
}

impl<'a> Frame<'a> {
    /// Takes the first frame from `bytes`, if they begin with a whole one.
    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let frame: Self;
        (frame, *bytes) = postcard::take_from_bytes(bytes).ok()?;
        Some(frame)
    }
}

/// What the kernel knows of a run besides its trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// Timer interrupts that came during steps that take no time, and were not counted.
    pub overruns: u64,
    /// Switches made on the way out of the timer interrupt.
    pub preemptions: u64,
    pub peak_heap_bytes: u64,
    pub ticks: Tally,
    pub switches: Tally,
    /// The longest stretches with interrupts off: of those that create no thread, and of those that do.
    pub longest_masked: u64,
    pub longest_creation: u64,
}

/// Guest instructions spent on something that happens many times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub times: u64,
    pub total: u64,
}

impl Tally {
    pub fn add(&mut self, instructions: u64) {
        self.times += 1;
        self.total += instructions;
    }

    pub fn mean(self) -> u64 {
        self.total.checked_div(self.times).unwrap_or(0)
    }
}

/// Where an [`Encoder`]'s bytes go.
pub trait Channel {
    fn put(&mut self, byte: u8);
    /// Marks the end of a frame.
    fn commit(&mut self) {}
}

impl Channel for Vec<u8> {
    fn put(&mut self, byte: u8) {
        self.push(byte);
    }
}

struct ChannelFlavor<'a, C>(&'a mut C);

impl<C: Channel> Flavor for ChannelFlavor<'_, C> {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.put(byte);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        self.0.commit();
        Ok(())
    }
}

/// A recorder that writes frames, without allocating.
pub struct Encoder<C> {
    pub channel: C,
    pub remarks: Remarks,
    clock: Tick,
    logs: u32,
}

impl<C: Channel> Encoder<C> {
    pub const fn new(channel: C) -> Self {
        Self {
            channel,
            remarks: Remarks::NONE,
            clock: Tick(0),
            logs: 0,
        }
    }

    pub fn send(&mut self, frame: &Frame<'_>) {
        // Neither a frame nor the flavor can fail.
        let _ = postcard::serialize_with_flavor(frame, ChannelFlavor(&mut self.channel));
    }

    /// Sends a log line or a call, if its tick is wanted. `tick` may lag behind the events.
    pub fn remark(&mut self, tick: Tick, is_call: bool, text: &str) {
        if !(self.remarks.from..=self.remarks.to).contains(&tick.max(self.clock)) {
            return;
        }
        self.logs = self.logs.saturating_add((!is_call).into());
        match self.logs.checked_sub(Remarks::MOST_LOGS) {
            _ if is_call => self.note(tick, Note::Call(text)),
            None | Some(0) => self.note(tick, Note::Log(text)),
            Some(1) => self.note(
                tick,
                Note::Log("(the log is full; --from shows later lines)"),
            ),
            Some(_) => {}
        }
    }

    /// Turns the clock back, for another run.
    pub fn restart(&mut self) {
        self.clock = Tick(0);
    }

    pub fn set_clock(&mut self, tick: Tick) {
        if tick > self.clock {
            self.send(&Frame::Elapsed(tick.since(self.clock)));
            self.clock = tick;
        }
    }
}

impl<C: Channel> Sink for Encoder<C> {
    fn record(&mut self, tick: Tick, event: Event) {
        self.set_clock(tick);
        self.send(&Frame::Event(event));
    }

    fn report_evidence(&mut self, tick: Tick, evidence: Evidence<'_>) {
        self.set_clock(tick);
        self.send(&Frame::Evidence(evidence));
    }
}

impl<C: Channel> Recorder for Encoder<C> {
    fn note(&mut self, tick: Tick, note: Note<'_>) {
        self.set_clock(tick);
        self.send(&Frame::Note(note));
    }
}

/// Turns bytes, however they are cut up, back into calls on a recorder.
#[derive(Default)]
pub struct Decoder {
    pending: Vec<u8>,
    pub clock: Tick,
    pub report: Option<Report>,
    /// Whether the run's last note has come. Nothing after it reaches the recorder.
    pub ended: bool,
    /// Set by the first bytes that are no frame. All that follows them is ignored.
    pub damage: Option<Damaged>,
}

impl Decoder {
    /// Longer than any frame: a `say` is at most a line of a file.
    const LONGEST_FRAME: usize = 64 << 20;

    /// Decodes `bytes` after any that were left over. It stops at the end of a run, and whatever
    /// follows that, but for a report, is left for [`next_run`](Self::next_run).
    pub fn feed(&mut self, bytes: &[u8], mut recorder: &mut (impl Recorder + ?Sized)) {
        if self.damage.is_none() {
            self.damage = self.decode(bytes, &mut recorder).err();
        }
    }

    /// Goes on to the next of several runs in one stream.
    pub fn next_run(&mut self) {
        (self.clock, self.ended) = (Tick(0), false);
    }

    // Not generic, so that it is compiled once for all recorders.
    fn decode(&mut self, bytes: &[u8], recorder: &mut dyn Recorder) -> Result<(), Damaged> {
        self.pending.extend_from_slice(bytes);
        let mut rest = &self.pending[..];
        loop {
            let (frame, after) = match postcard::take_from_bytes(rest) {
                Ok(taken) => taken,
                Err(postcard::Error::DeserializeUnexpectedEnd)
                    if rest.len() < Self::LONGEST_FRAME =>
                {
                    break;
                }
                Err(_) => return Err(Damaged),
            };
            match frame {
                Frame::Report(report) => self.report = Some(report),
                _ if self.ended => break,
                Frame::Observation(_) => return Err(Damaged),
                Frame::Elapsed(ticks) => self.clock = self.clock.after(ticks),
                Frame::Event(event) => recorder.record(self.clock, event),
                Frame::Evidence(evidence) => recorder.report_evidence(self.clock, evidence),
                Frame::Note(note) => {
                    self.ended = matches!(note, Note::End(_) | Note::Crash(_));
                    recorder.note(self.clock, note);
                }
            }
            rest = after;
        }
        self.pending.drain(..self.pending.len() - rest.len());
        Ok(())
    }
}
