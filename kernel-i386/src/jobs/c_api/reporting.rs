//! What C code prints, and how the machine ends when it misuses the API.

use alloc::string::String;
use core::{
    ffi::{CStr, c_char},
    fmt, slice,
};

use crate::{
    host::{console, fatal},
    threads,
};

/// Ends the machine because C code called `function` wrongly.
pub(super) fn misuse(function: &str, problem: impl fmt::Display) -> ! {
    fatal(format_args!(
        "{function}() in thread {}: {problem}",
        threads::name_on_cpu()
    ))
}

/// # Safety
///
/// `text` is null, or ends with a NUL.
pub(super) unsafe fn text_of(function: &str, text: *const c_char) -> String {
    if text.is_null() {
        misuse(function, "the text is a null pointer");
    }
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn putbuf(bytes: *const u8, length: usize) {
    if length > 0 {
        // SAFETY: C code passes a buffer and its length.
        console::write(unsafe { slice::from_raw_parts(bytes, length) });
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn schedlab_panic(message: *const c_char, _had_interrupts_on: bool) -> ! {
    // SAFETY: `debug_panic` passes a string.
    let message = unsafe { text_of("PANIC", message) };
    fatal(format_args!(
        "{message} (thread {})",
        threads::name_on_cpu()
    ))
}
