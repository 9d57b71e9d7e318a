//! The registers of interrupted code.

/// What the stubs and the CPU have pushed.
#[repr(C)]
pub(crate) struct Frame {
    /// From rax, rcx and rdx on.
    registers: [usize; 14],
    pub(crate) frame_pointer: usize,
    pub(crate) vector: usize,
    pub(crate) error: usize,
    pub(crate) instruction: usize,
    _cs: usize,
    pub(crate) flags: usize,
    stack_pointer: usize,
}

impl Frame {
    /// An address on the stack of the interrupted code.
    pub(crate) fn stack(&self) -> usize {
        self.stack_pointer
    }

    /// The first register that is no address at all. Following one gives a protection fault, which does not name it.
    pub(crate) fn non_canonical_pointer(&self) -> Option<usize> {
        self.registers
            .into_iter()
            .find(|&value| !matches!(value as isize >> 47, 0 | -1))
    }
}

/// The assembly that completes a [`Frame`], gives it to `{handle}`, and returns from the interrupt.
macro_rules! call_with_frame {
    () => {
        ".irp register, rbp, r15, r14, r13, r12, r11, r10, r9, r8, rbx, rsi, rdi, rdx, rcx, rax
        pushq %\\register
        .endr
        cld
        movq %rsp, %rdi
        call {handle}
        .irp register, rax, rcx, rdx, rdi, rsi, rbx, r8, r9, r10, r11, r12, r13, r14, r15, rbp
        popq %\\register
        .endr
        addq $16, %rsp
        iretq"
    };
}
pub(crate) use call_with_frame;

/// Has a debugger that stops at `a_tick_comes` see the code of `frame` as the caller.
#[unsafe(naked)]
pub(crate) extern "C" fn show_to_debugger(frame: &Frame) {
    core::arch::naked_asm!(
        // A push here would look to a debugger like the start of a frame.
        "movq %rbp, %rsi",
        // A debugger looks for a caller's line one byte before the return address.
        "movq {instruction}(%rdi), %rax",
        "incq %rax",
        "pushq %rax",
        // The solution is not optimised, so all its variables are found from there.
        "movq {frame_pointer}(%rdi), %rbp",
        ".type a_tick_comes, @function",
        "a_tick_comes:",
        "popq %rax",
        "movq %rsi, %rbp",
        "ret",
        instruction = const core::mem::offset_of!(Frame, instruction),
        frame_pointer = const core::mem::offset_of!(Frame, frame_pointer),
        options(att_syntax),
    )
}
