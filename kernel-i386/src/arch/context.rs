//! The context of a thread that has not run yet.

use super::switch::SAVED_REGISTERS;

/// A context that begins in `entry`.
///
/// # Safety
///
/// `top` is the end of a stack that nobody uses, aligned to 16 bytes.
pub(crate) unsafe fn first_context(top: *mut usize, entry: extern "C" fn() -> !) -> usize {
    // The registers, the address that `switch` returns to, and a null one for `entry` itself.
    let mut frame = [0; SAVED_REGISTERS + 2];
    frame[SAVED_REGISTERS] = entry as usize;
    // SAFETY: the stack has room for the frame.
    unsafe {
        let context = top.sub(frame.len());
        context.cast::<[usize; SAVED_REGISTERS + 2]>().write(frame);
        context.addr()
    }
}
