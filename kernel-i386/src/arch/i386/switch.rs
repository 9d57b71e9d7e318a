//! The context switch. A stopped thread's registers are on its stack, so its context is one pointer.

use core::arch::naked_asm;

pub(crate) const SAVED_REGISTERS: usize = 4;

/// Saves this context in `*save`, and resumes `load`.
///
/// # Safety
///
/// Interrupts are off, `save` is writable, and `load` came from `first_context` or from an earlier
/// save and has not been resumed since.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn switch(save: *mut usize, load: usize) {
    naked_asm!(
        "mov eax, [esp + 4]",
        "mov edx, [esp + 8]",
        "push ebp",
        "push ebx",
        "push esi",
        "push edi",
        "mov [eax], esp",
        "mov esp, edx",
        "pop edi",
        "pop esi",
        "pop ebx",
        "pop ebp",
        "ret",
    )
}

/// Calls C code. Rust keeps this target's stack aligned to 4 bytes, and gcc assumes 16.
///
/// # Safety
///
/// It is safe to call `code` with `argument`.
#[cfg(feature = "c-api")]
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn call_aligned(code: CFunction, argument: *const ()) {
    naked_asm!(
        "push ebp",
        "mov ebp, esp",
        "and esp, -16",
        "sub esp, 12",
        "push dword ptr [ebp + 12]",
        "call dword ptr [ebp + 8]",
        "leave",
        "ret",
    )
}

/// A C function that takes one pointer.
#[cfg(feature = "c-api")]
pub(crate) type CFunction = unsafe extern "C" fn(*const ());
