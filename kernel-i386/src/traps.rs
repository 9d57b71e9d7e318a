//! What each kind of interrupt leads to: a tick, a look from the watchdog, or a crash with its cause.

use sched_policies::custom::{Call, Watchdog, call_in_progress};

use sched_core::Evidence;
use sched_scenario::wire;

use crate::{
    arch::{
        boot,
        frame::Frame,
        interrupts::{Handlers, PAGE_FAULT, faulting_address},
        paging::PAGE,
    },
    host::{channel, fatal, stop_if_another_failed},
    threads,
};

pub(crate) const HANDLERS: Handlers = Handlers {
    timer: threads::on_timer,
    poke: threads::on_poke,
    nmi: look_for_endless_call,
    step: |frame| exception(frame),
    breakpoint: |frame| exception(frame),
    exception,
    double_fault,
};

/// The watchdog. It looks once a tick, which in a scenario gives a call 200 million instructions.
fn look_for_endless_call(_: &mut Frame) {
    stop_if_another_failed();
    static mut WATCHDOG: Watchdog = Watchdog::new();
    let watchdog = &raw mut WATCHDOG;
    // SAFETY: only this handler uses it, NMIs do not nest, and the timer raises them on CPU 0 alone.
    if let Some(call) = unsafe { (*watchdog).look() } {
        fatal_in(call, format_args!("{}", call.as_endless()));
    }
}

/// Ends the machine for a `cause` that lies in `call`, so that the host can name its file and line.
fn fatal_in(call: Call, cause: core::fmt::Arguments<'_>) -> ! {
    channel::send_now(&wire::Frame::Evidence(Evidence::Stuck(
        call.role,
        call.method,
    )));
    fatal(cause)
}

fn exception(frame: &Frame) -> ! {
    let Frame {
        vector,
        error,
        instruction,
        ..
    } = *frame;
    let thread = threads::name_on_cpu();
    if vector == PAGE_FAULT {
        report_if_overflow();
        fatal(format_args!(
            "CPU exception in thread {thread}: page fault on address {:#x}, at {instruction:#x}",
            faulting_address()
        ));
    }
    let known = x86::irq::EXCEPTIONS.get(vector);
    let (mnemonic, description) =
        known.map_or(("", "unknown"), |known| (known.mnemonic, known.description));
    fatal(format_args!(
        "CPU exception in thread {thread}: {mnemonic} {description} (vector {vector}, code {error:#x}), at {instruction:#x}"
    ))
}

extern "C" fn double_fault() -> ! {
    report_if_overflow();
    fatal(format_args!(
        "CPU exception in thread {}: double fault",
        threads::name_on_cpu()
    ))
}

fn report_if_overflow() {
    let page = faulting_address() / PAGE * PAGE;
    if page == boot::stack_guard() || threads::is_stack_guard_on_cpu(page) {
        let thread = threads::name_on_cpu();
        match call_in_progress() {
            Some(call) => fatal_in(
                call,
                format_args!("stack overflow in thread {thread}, in {call}: endless recursion?"),
            ),
            None => fatal(format_args!("stack overflow in thread {thread}")),
        }
    }
}
