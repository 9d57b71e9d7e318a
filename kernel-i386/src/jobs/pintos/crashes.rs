//! Ending a test program from wherever it stands, and saying where that was.

use core::{
    arch::asm,
    ffi::{CStr, c_char},
    ptr,
};

use sched_scenario::{
    Note,
    calls::{EndReason, Observation},
    wire,
};

use super::state::{RunEnd, with};
use crate::{
    arch::{
        frame::Frame,
        interrupts::{PAGE_FAULT, faulting_address},
        switch::switch,
        tables,
    },
    host::{self, channel},
};

const PLAIN_FLAGS: usize = 0b10;

/// Keeps how the test program has ended. What goes wrong after that does not count.
fn mark(reason: EndReason, place: (usize, usize), message: *const c_char) {
    with(|harness| {
        let running = harness.running().or(harness.owner_of(place.1));
        harness.state.end.get_or_insert(RunEnd {
            reason,
            running,
            place,
            message,
        });
    });
}

extern "C" fn leave() -> ! {
    // SAFETY: interrupts are off, and the runner has waited there since it began the test program.
    unsafe { switch(&mut 0, with(|harness| harness.runner)) };
    unreachable!("nobody resumes a test program that has ended")
}

/// Ends the test program, where nothing has crashed.
pub(super) fn end(reason: EndReason) -> ! {
    mark(reason, (0, 0), ptr::null());
    leave()
}

pub(super) extern "C" fn panic(message: *const c_char, had_interrupts_on: bool) -> ! {
    let frame: usize;
    // SAFETY: it only reads the register. All stacks lie below 4 GB.
    unsafe { asm!("mov {:e}, ebp", out(reg) frame, options(nomem, nostack, preserves_flags)) };
    mark(EndReason::Panic { had_interrupts_on }, (0, frame), message);
    leave()
}

pub(super) fn exception(frame: &Frame) -> ! {
    let address = match frame.vector {
        PAGE_FAULT => faulting_address(),
        _ => frame.non_canonical_pointer().unwrap_or(0),
    };
    let reason = EndReason::Exception {
        vector: frame.vector as u8,
        address: address as u32,
    };
    mark(
        reason,
        (frame.instruction, frame.frame_pointer),
        ptr::null(),
    );
    leave()
}

/// It looks every 1.25 million instructions. A tick may well sort all the threads, badly.
pub(super) fn watchdog(frame: &mut Frame) {
    let is_stuck = with(|harness| {
        harness.watchdog_checks += 1;
        let threads = harness.state.threads.len();
        harness.state.end.is_none()
            && harness.watchdog_checks > 3 + threads * threads / 256
            && harness.memory.page_of(frame.stack()).is_some()
    });
    if is_stuck {
        mark(
            EndReason::Hang,
            (frame.instruction, frame.frame_pointer),
            ptr::null(),
        );
        // Only a return from this handler lets the next NMI in.
        (frame.instruction, frame.flags) = (leave as *const () as usize, PLAIN_FLAGS);
    }
}

/// The stack is gone, and this task cannot be left. The host boots again for the other test programs.
pub(super) extern "C" fn double_fault() -> ! {
    let reason = match with(|harness| harness.memory.is_guard(faulting_address())) {
        true => EndReason::StackOverflow,
        false => EndReason::Exception {
            vector: 8,
            address: 0,
        },
    };
    mark(reason, tables::place_of_double_fault(), ptr::null());
    report();
    host::power_off(false)
}

/// Tells the host how the test program has ended.
pub(super) fn report() {
    with(|harness| {
        let end = harness.state.end.expect("the test program has ended");
        let (recorder, running) = (&mut harness.state.recorder, end.running);
        let (instruction, frame) = end.place;
        if instruction != 0 {
            recorder.record(running, Observation::Caller(instruction as u32));
        }
        for caller in harness.memory.callers(frame) {
            recorder.record(running, Observation::Caller(caller as u32));
        }
        if !end.message.is_null() {
            // SAFETY: `debug_panic` passes a string in a static buffer.
            let message = unsafe { CStr::from_ptr(end.message) }.to_string_lossy();
            channel::send(&wire::Frame::Note(Note::Crash(&message)));
        }
        recorder.finish(running, end.reason);
    });
}
