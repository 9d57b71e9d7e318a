//! The simulator as a process of its own, around policies that nobody has vouched for.
//!
//! It reads requests and writes frames, just as the kernel does. Whatever becomes of the process,
//! the verdict is worked out elsewhere.

mod allocations;

use std::{
    io::{self, BufWriter, Read, Stdout, Write},
    panic, process,
    sync::{Barrier, Mutex, MutexGuard, OnceLock, PoisonError},
    thread,
    time::Duration,
};

pub use allocations::Allocator;
use rustix::time::{ClockId, clock_gettime};
use sched_core::{Event, Evidence, Scrutiny, Sink, Tick};
pub use sched_policies::custom::Custom;
use sched_policies::custom::{self, Watchdog};
use sched_scenario::{
    Note, Recorder, Script,
    wire::{self, Channel, Encoder, Job, Request},
};

/// Ends for a cause that is the host's and not the policy's: there is no last frame.
fn give_up(cause: impl std::fmt::Display) -> ! {
    let _ = writeln!(io::stderr(), "{cause}");
    process::exit(1)
}

struct Output(BufWriter<Stdout>);

impl Output {
    fn flush(&mut self) {
        self.0.flush().unwrap_or_else(|error| give_up(error));
    }
}

impl Channel for Output {
    #[inline]
    fn put(&mut self, byte: u8) {
        self.0
            .write_all(&[byte])
            .unwrap_or_else(|error| give_up(error));
    }
}

/// Shared with the panic hook and the watchdog, which add the last frame.
fn encoder() -> MutexGuard<'static, Encoder<Output>> {
    static ENCODER: OnceLock<Mutex<Encoder<Output>>> = OnceLock::new();
    let make = || {
        Mutex::new(Encoder::new(Output(BufWriter::with_capacity(
            1 << 16,
            io::stdout(),
        ))))
    };
    let mut encoder = ENCODER
        .get_or_init(make)
        .lock()
        .unwrap_or_else(PoisonError::into_inner);
    custom::report_allocation(&mut *encoder);
    encoder
}

struct ToHost(Scrutiny);

impl Sink for ToHost {
    fn record(&mut self, tick: Tick, event: Event) {
        encoder().record(tick, event);
    }

    fn scrutiny(&self) -> Scrutiny {
        self.0
    }

    fn report_evidence(&mut self, tick: Tick, evidence: Evidence<'_>) {
        encoder().report_evidence(tick, evidence);
    }
}

impl Recorder for ToHost {
    fn note(&mut self, tick: Tick, note: Note<'_>) {
        encoder().note(tick, note);
    }
}

fn crash(message: &str) -> ! {
    let mut encoder = encoder();
    encoder.note(custom::last_tick_seen(), Note::Crash(message));
    encoder.channel.flush();
    process::exit(0)
}

fn cpu_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime)
        .try_into()
        .unwrap_or_default()
}

/// It goes by CPU time, so that a call is not taken for endless while a busy host runs others.
fn start_watchdog(patience: Duration) {
    static STARTED: Barrier = Barrier::new(2);
    let between_looks = patience / Watchdog::PATIENCE;
    let watch = move || {
        STARTED.wait();
        let mut watchdog = Watchdog::new();
        loop {
            let due = cpu_time() + between_looks;
            while let Some(left) = due.checked_sub(cpu_time()) {
                thread::sleep(left.max(Duration::from_millis(1)));
            }
            if let Some(call) = watchdog.look() {
                encoder().report_evidence(
                    custom::last_tick_seen(),
                    Evidence::Stuck(call.role, call.method),
                );
                crash(&call.as_endless().to_string());
            }
        }
    };
    thread::Builder::new()
        .spawn(watch)
        .unwrap_or_else(|error| give_up(error));
    // A thread allocates as it starts, and a policy must not be blamed for that.
    STARTED.wait();
}

/// Serves the requests on standard input in turn, until one crashes, and exits. Or, if its argument
/// says so, it describes `policies`.
pub fn serve(policies: Custom<Script>) -> ! {
    if std::env::args().nth(1).as_deref() == Some(wire::DESCRIBE) {
        let written = io::stdout().write_all(&wire::encode_descriptions(&policies.describe()));
        written.unwrap_or_else(|error| give_up(error));
        process::exit(0)
    }
    let mut input = Vec::new();
    io::stdin()
        .read_to_end(&mut input)
        .unwrap_or_else(|error| give_up(error));
    let first = Request::decode(&input).unwrap_or_else(|damaged| give_up(damaged));
    if first.patience_ms > 0 {
        start_watchdog(Duration::from_millis(first.patience_ms.into()));
    }
    encoder().remarks = first.remarks;
    custom::listen(first.remarks.logs, first.remarks.calls, |is_call, text| {
        let mut encoder = encoder();
        encoder.remark(custom::last_tick_seen(), is_call, text);
        // The last lines before a stack overflow matter most.
        encoder.channel.flush();
    });
    if first.scrutiny != Scrutiny::Off {
        allocations::forbid(first.traces_allocation);
    }
    panic::set_hook(Box::new(|info| {
        let message = info.payload_as_str().unwrap_or("no message");
        crash(&custom::panic_message(message, info.location()).to_string())
    }));
    let mut rest = &input[..];
    while !rest.is_empty() {
        let request = Request::take(&mut rest).unwrap_or_else(|damaged| give_up(damaged));
        let Job::Trace(program) = &request.job else {
            give_up("the simulator runs only scenarios")
        };
        encoder().restart();
        custom::see_tick(Tick(0));
        let scheduler =
            custom::scheduler(&request.policies, Some(&policies), ToHost(request.scrutiny));
        crate::run_on(program, scheduler.unwrap_or_else(|error| give_up(error)));
        // A stack overflow in the next run would lose what is still in the buffer.
        encoder().channel.flush();
    }
    process::exit(0)
}
