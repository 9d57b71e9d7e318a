//! Runs a scenario. Each of its threads has a stack of its own and takes its own steps on it.
//!
//! A thread that works halts until the timer interrupt. An interrupt that comes at any other time
//! has found steps that should take no time still under way: it is counted as an overrun and not
//! as a tick, so the trace stays that of the simulator.
//!
//! Several CPUs take turns. The one that the scheduler acts for takes steps, and the others halt
//! until an interrupt from it says that the turn is theirs. The timer interrupts CPU 0.

use core::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use sched_core::{Decision, Interrupts, IrqLock, masked_to_block};
use sched_scenario::{
    Interpreter, Next, Program,
    wire::{Frame, Report},
};

use crate::{
    arch::{Cpu, boot, meter, smp, timer},
    cpus,
    host::{self, channel},
    memory::heap,
    threads::{self, Body, KernelThread, Off, Scheduler, native},
};

/// Shorter quiet spells are sat through tick by tick, as a real machine would.
const SHORTEST_JUMP: u64 = 20_000;

struct RunState {
    interpreter: Interpreter,
    shortest_jump: u64,
    is_hurried: bool,
    awaits_tick: bool,
    report: Report,
    later_requests: Option<LaterRequests>,
}

/// The requests that follow this one, and the address of the loader's information.
#[derive(Clone, Copy)]
pub(crate) struct LaterRequests {
    pub(crate) info: usize,
    pub(crate) requests: &'static [u8],
}

static STATE: IrqLock<Cpu, Option<RunState>> = IrqLock::new(None);
/// The CPU whose turn it is, if there are several. It is nobody's while they wait for a tick.
static TURN: AtomicUsize = AtomicUsize::new(NOBODY);
const NOBODY: usize = usize::MAX;

#[inline]
fn with<R: Send>(
    masked: Off<'_>,
    section: impl FnOnce(&mut RunState, &mut Scheduler) -> R + Send,
) -> R {
    STATE.lock_masked(masked, |state| {
        threads::with(masked, |scheduler| {
            section(state.as_mut().expect("the scenario is set up"), scheduler)
        })
    })
}

/// Called by the idle thread. With `shows_calls`, the policies must get the very calls that they get
/// in the simulator, which jumps whenever it can.
pub(crate) fn run(
    program: Program,
    shows_calls: bool,
    is_hurried: bool,
    later_requests: Option<LaterRequests>,
) -> ! {
    let ready = RunState {
        interpreter: Interpreter::new(program),
        shortest_jump: if shows_calls { 1 } else { SHORTEST_JUMP },
        is_hurried,
        awaits_tick: false,
        report: Report::default(),
        later_requests,
    };
    STATE.lock(|state, _| *state = Some(ready));
    let count = native::ask(|scheduler| scheduler.cpu_count());
    cpus::start(count, || {
        masked_to_block(await_turn);
        take_steps()
    });
    TURN.store(0, SeqCst);
    // Setting up a large scenario is no overrun: let a pending interrupt go by unheard.
    Cpu::restore(true);
    threads::set_timer_handler(on_timer);
    take_steps()
}

/// The life of every thread, the idle thread included. Interrupts are on between steps.
fn take_steps() -> ! {
    loop {
        let new = masked_to_block(|masked| {
            meter::begin();
            let next = with(masked, |state, scheduler| state.interpreter.step(scheduler));
            let creates = matches!(next, Next::Create);
            follow(masked, next);
            creates.then(|| {
                meter::creating();
                with(masked, |state, scheduler| {
                    state.interpreter.new_thread(scheduler.now())
                })
            })
        });
        if let Some(new) = new {
            let new = new.map(|script| KernelThread::new(Body::Script(script, take_steps)));
            masked_to_block(|masked| {
                meter::creating();
                let next = with(masked, |state, scheduler| {
                    state.interpreter.create(scheduler, new)
                });
                meter::begin();
                follow(masked, next);
            });
        }
    }
}

#[inline]
fn follow(masked: Off<'_>, next: Next) {
    match next {
        Next::Step(Decision::Continue) if smp::count() > 1 => {
            let next = with(masked, |_, scheduler| scheduler.cpu());
            if next != Cpu::cpu() {
                TURN.store(next, SeqCst);
                smp::poke(next);
                await_turn(masked);
            }
        }
        Next::Step(decision) => threads::act(masked, decision),
        Next::Create => {}
        Next::Tick => {
            with(masked, |state, scheduler| {
                state
                    .interpreter
                    .skip_quiet_ticks(scheduler, state.shortest_jump);
                state.awaits_tick = true;
                TURN.store(NOBODY, SeqCst);
            });
            if smp::count() > 1 {
                return await_turn(masked);
            }
            while let Some(is_hurried) = with(masked, |state, _| {
                state.awaits_tick.then_some(state.is_hurried)
            }) {
                if is_hurried {
                    timer::raise(masked);
                } else {
                    Cpu::wait_for_interrupt(masked);
                }
            }
        }
        Next::End => finish(masked),
    }
}

#[cold]
fn finish(masked: Off<'_>) -> ! {
    let (mut report, later_requests) =
        with(masked, |state, _| (state.report, state.later_requests));
    report.peak_heap_bytes = heap::peak_bytes() as u64;
    meter::fill_in(&mut report);
    channel::send_now(&Frame::Report(report));
    let Some(LaterRequests { info, requests }) = later_requests else {
        host::power_off(true)
    };
    timer::stop_raising_nmi();
    // SAFETY: a sequel is made of the loader's values, and only on one CPU. Interrupts are off.
    unsafe { boot::start_again(info, requests) }
}

fn await_turn(masked: Off<'_>) {
    while TURN.load(SeqCst) != Cpu::cpu() {
        Cpu::wait_for_interrupt(masked);
    }
    assert!(
        with(masked, |_, scheduler| threads::is_where_it_should_be(
            scheduler
        )),
        "a thread is not on the CPU that the trace names"
    );
}

fn on_timer(masked: Off<'_>, _: usize) -> Decision {
    with(masked, |state, scheduler| {
        if !core::mem::take(&mut state.awaits_tick) {
            state.report.overruns += u64::from(!state.is_hurried);
            return Decision::Continue;
        }
        meter::begin();
        state.interpreter.tick(scheduler);
        meter::tick_done();
        TURN.store(0, SeqCst);
        meter::begin();
        let decision = state.interpreter.preempt_on_return(scheduler);
        state.report.preemptions += u64::from(decision == Decision::Switch);
        decision
    })
}
