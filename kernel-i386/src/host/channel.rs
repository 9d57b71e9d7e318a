//! Frames to the host, through QEMU's debug port. Unlike a UART it never makes the kernel wait, so
//! the speed of the host cannot change what the kernel does.

use core::cell::UnsafeCell;

use sched_core::{Event, Evidence, Scrutiny, Sink, Tick, masked};
use sched_policies::custom::{last_tick_seen, listen, report_allocation};
use sched_scenario::{
    Note, Recorder,
    wire::{Channel, Encoder, Frame, Remarks},
};

use crate::arch::Cpu;

const DEBUG_PORT: u16 = 0xe9;
const CAPACITY: usize = 8 << 10;

struct Buffer {
    bytes: [u8; CAPACITY],
    length: usize,
    /// Where the last whole frame ends.
    committed: usize,
}

impl Buffer {
    fn flush(&mut self) {
        for &byte in &self.bytes[..self.length] {
            // SAFETY: the port only passes bytes on.
            unsafe { x86::io::outb(DEBUG_PORT, byte) };
        }
        (self.length, self.committed) = (0, 0);
    }
}

impl Channel for Buffer {
    #[inline]
    fn put(&mut self, byte: u8) {
        if self.length == CAPACITY {
            self.flush();
        }
        self.bytes[self.length] = byte;
        self.length += 1;
    }

    #[inline]
    fn commit(&mut self) {
        self.committed = self.length;
        if self.length > CAPACITY / 2 {
            self.flush();
        }
    }
}

/// The one encoder. It has no lock, because a crash must be able to report from inside one.
struct Shared(UnsafeCell<Encoder<Buffer>>);

// SAFETY: `with` turns interrupts off, and of several CPUs only one sends: the one that holds the
// scheduler or has the turn, or the one that has crashed and stopped the others.
unsafe impl Sync for Shared {}

static ENCODER: Shared = Shared(UnsafeCell::new(Encoder::new(Buffer {
    bytes: [0; CAPACITY],
    length: 0,
    committed: 0,
})));

#[inline]
fn with(send: impl FnOnce(&mut Encoder<Buffer>)) {
    // SAFETY: only a crash can come in here twice, and the first user then never resumes.
    masked::<Cpu, _>(|_| send(unsafe { &mut *ENCODER.0.get() }));
}

/// Sends `frame` and all before it, except a frame that a crash has cut short. Any context.
pub(crate) fn send_now(frame: &Frame<'_>) {
    with(|encoder| {
        encoder.channel.length = encoder.channel.committed;
        if let Frame::Note(Note::Crash(_)) = frame {
            report_allocation(encoder);
            encoder.set_clock(last_tick_seen());
        }
        encoder.send(frame);
        encoder.channel.flush();
    });
}

/// Sends `frame`, now or with later ones. Any context.
#[cfg(feature = "pintos")]
pub(crate) fn send(frame: &Frame<'_>) {
    with(|encoder| {
        encoder.channel.length = encoder.channel.committed;
        encoder.send(frame);
    });
}

/// Sends `observation`, now or later, and as one byte if it is a recent one. Any context.
#[cfg(feature = "pintos")]
pub(crate) fn send_observation(observation: sched_scenario::calls::Observation) {
    use sched_scenario::calls::RecentObservations;
    static mut RECENT: RecentObservations = RecentObservations::NONE;
    with(|encoder| {
        let recent = &raw mut RECENT;
        encoder.channel.length = encoder.channel.committed;
        // SAFETY: only the holder of the encoder uses it.
        let Some(code) = (unsafe { (*recent).code_of(observation) }) else {
            return encoder.send(&Frame::Observation(observation));
        };
        encoder.channel.put(code);
        encoder.channel.commit();
    });
}

/// Sends all the frames that are waiting. Any context.
pub(crate) fn flush() {
    send_now(&Frame::Elapsed(0));
}

/// From now on, sends the policies' log lines and calls as `remarks` asks.
pub(crate) fn send_remarks(remarks: Remarks) {
    with(|encoder| encoder.remarks = remarks);
    listen(remarks.logs, remarks.calls, |is_call, text| {
        with(|encoder| encoder.remark(last_tick_seen(), is_call, text));
    });
}

/// The kernel's recorder. When it is not tracing, it sends only how the run ends.
pub(crate) struct ToHost {
    pub(crate) tracing: bool,
    pub(crate) scrutiny: Scrutiny,
}

impl ToHost {
    #[inline(never)]
    fn send(send: impl FnOnce(&mut Encoder<Buffer>)) {
        with(|encoder| {
            report_allocation(encoder);
            send(encoder);
        });
    }
}

impl Sink for ToHost {
    #[inline(always)]
    fn record(&mut self, tick: Tick, event: Event) {
        if self.tracing {
            Self::send(move |encoder| encoder.record(tick, event));
        }
    }

    #[inline]
    fn scrutiny(&self) -> Scrutiny {
        self.scrutiny
    }

    #[cold]
    #[inline(never)]
    fn report_evidence(&mut self, tick: Tick, evidence: Evidence<'_>) {
        Self::send(|encoder| encoder.report_evidence(tick, evidence));
    }
}

impl Recorder for ToHost {
    #[inline]
    fn note(&mut self, tick: Tick, note: Note<'_>) {
        if self.tracing || matches!(note, Note::End(_)) {
            Self::send(|encoder| encoder.note(tick, note));
        }
    }
}
