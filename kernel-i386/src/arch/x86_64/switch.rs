//! The context switch. A stopped thread's registers are on its stack, so its context is one pointer.

pub(crate) const SAVED_REGISTERS: usize = 6;

/// Saves this context in `*save`, and resumes `load`.
///
/// # Safety
///
/// As on the i386.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn switch(save: *mut usize, load: usize) {
    core::arch::naked_asm!(
        ".irp register, rbp, rbx, r12, r13, r14, r15",
        "push \\register",
        ".endr",
        "mov [rdi], rsp",
        "mov rsp, rsi",
        ".irp register, r15, r14, r13, r12, rbx, rbp",
        "pop \\register",
        ".endr",
        "ret",
    )
}
