//! The end of the machine, in order or not.

use core::{
    arch::asm,
    fmt::{self, Write},
    panic::PanicInfo,
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
};

use sched_core::Interrupts;
use sched_policies::custom::panic_message;
use sched_scenario::{Note, wire::Frame};

use super::{channel, console};
use crate::arch::{Cpu, smp};

/// QEMU's `isa-debug-exit`, which exits with twice the value plus one.
const EXIT_PORT: u16 = 0xf4;
const SUCCESS: u32 = 16;
const FAILURE: u32 = 17;

pub(crate) fn power_off(success: bool) -> ! {
    loop {
        // SAFETY: nothing runs after this. On a machine without that device, it halts for good.
        unsafe {
            asm!("cli");
            x86::io::outl(EXIT_PORT, if success { SUCCESS } else { FAILURE });
            asm!("hlt");
        }
    }
}

/// As much of a message as fits: the heap may be what failed.
struct Message {
    bytes: [u8; 600],
    length: usize,
}

impl Write for Message {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let fits = &text.as_bytes()[..text.floor_char_boundary(self.bytes.len() - self.length)];
        self.bytes[self.length..][..fits.len()].copy_from_slice(fits);
        self.length += fits.len();
        if fits.len() == text.len() {
            Ok(())
        } else {
            Err(fmt::Error)
        }
    }
}

const NOBODY: usize = usize::MAX;
/// The CPU that crashed first.
static FAILING: AtomicUsize = AtomicUsize::new(NOBODY);

/// Stops this CPU for good if another has crashed.
pub(crate) fn stop_if_another_failed() {
    while ![NOBODY, Cpu::cpu()].contains(&FAILING.load(SeqCst)) {
        // SAFETY: nothing runs here after this.
        unsafe { asm!("cli", "hlt") };
    }
}

/// Stops the other CPUs, tells the console and the host why, and ends with a failure. Any context, any lock held.
#[cold]
pub(crate) fn fatal(cause: fmt::Arguments<'_>) -> ! {
    // SAFETY: turning interrupts off breaks nothing.
    unsafe { asm!("cli") };
    let mut message = Message {
        bytes: [0; _],
        length: 0,
    };
    let is_first = FAILING
        .compare_exchange(NOBODY, Cpu::cpu(), SeqCst, SeqCst)
        .is_ok();
    stop_if_another_failed();
    smp::send_nmi_to_others();
    let _ = match is_first {
        true => message.write_fmt(cause),
        false => message.write_str("a second failure while reporting the first"),
    };
    if smp::count() > 1 {
        console::line(format_args!("CPU {} has stopped the machine.", Cpu::cpu()));
    }
    let text = str::from_utf8(&message.bytes[..message.length]).unwrap_or_default();
    console::line(format_args!("Kernel PANIC: {text}"));
    channel::send_now(&Frame::Note(Note::Crash(text)));
    power_off(false)
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    fatal(format_args!(
        "{}",
        panic_message(info.message(), info.location())
    ))
}
