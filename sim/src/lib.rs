//! A machine in virtual time. Its threads have no stacks, so a switch is only a decision.
//!
//! ```
//! use sched_core::{Event, Sink, Tick};
//! use sched_scenario::{Note, Recorder, Scenario};
//! use sched_sim::Selection;
//!
//! struct Switches(u64);
//!
//! impl Sink for Switches {
//!     fn record(&mut self, _: Tick, event: Event) {
//!         self.0 += u64::from(matches!(event, Event::Switch { .. }));
//!     }
//! }
//!
//! impl Recorder for Switches {
//!     fn note(&mut self, _: Tick, _: Note<'_>) {}
//! }
//!
//! let scenario = Scenario::parse("two", "[[thread]]\nname = 't'\ncount = 2\nsteps = 'work 8'")?;
//! let mut switches = Switches(0);
//! sched_sim::run(scenario.program(), Selection::default().build()?, 4, &mut switches);
//! assert_eq!(switches.0, 5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod cpu;
#[cfg(feature = "custom")]
#[doc(hidden)]
pub mod serve;
#[cfg(feature = "stock")]
#[doc(hidden)]
pub mod stock;

pub use cpu::VirtualCpu;
use sched_core::{IrqLock, Plain, PolicySet, Scheduler};
pub use sched_policies::Selection;
use sched_scenario::{Interpreter, Next, Program, Recorder, Script};

/// Runs `program` to its end. `recorder` hears all that happens, and nothing else is kept.
pub fn run<P: PolicySet<Script>, K: Recorder>(
    program: &Program,
    policies: P,
    slice: u64,
    recorder: K,
) {
    run_on(program, Scheduler::new(Plain(policies), slice, recorder));
}

/// [`run`], on a new scheduler that the caller has set up, as with conventions.
pub fn run_on<P: PolicySet<Script>, K: Recorder>(
    program: &Program,
    scheduler: Scheduler<Script, P, K>,
) {
    let world = IrqLock::<VirtualCpu, _>::new((Interpreter::new(program.clone()), scheduler));
    // As in the kernel, threads go on from the end of the handler with interrupts still off. Nothing
    // else wants the lock, so it is taken once for the run.
    world.lock(|(interpreter, scheduler), masked| {
        while run_to_tick(interpreter, scheduler) {
            VirtualCpu::as_handler(masked, || interpreter.tick(scheduler));
        }
    });
}

/// Takes steps until time must pass, and says whether the run goes on.
#[inline(always)]
fn run_to_tick<P: PolicySet<Script>, K: Recorder>(
    interpreter: &mut Interpreter,
    scheduler: &mut Scheduler<Script, P, K>,
) -> bool {
    loop {
        match interpreter.step(scheduler) {
            Next::Step(_) => {}
            Next::Create => {
                let new = interpreter.new_thread(scheduler.now());
                if let Next::End = interpreter.create(scheduler, new) {
                    return false;
                }
            }
            Next::Tick => {
                interpreter.skip_quiet_ticks(scheduler, 1);
                return true;
            }
            Next::End => return false,
        }
    }
}
