//! The registers of interrupted code.

/// What the stubs and the CPU have pushed.
#[repr(C)]
pub(crate) struct Frame {
    _edi_and_esi: [usize; 2],
    pub(crate) frame_pointer: usize,
    _other_registers: [usize; 5],
    pub(crate) vector: usize,
    pub(crate) error: usize,
    pub(crate) instruction: usize,
    _cs: usize,
    pub(crate) flags: usize,
}

#[cfg(feature = "pintos")]
impl Frame {
    /// An address on the stack of the interrupted code.
    pub(crate) fn stack(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }

    /// None: here every bad address gives a page fault, which names it.
    pub(crate) fn non_canonical_pointer(&self) -> Option<usize> {
        None
    }
}

/// The assembly that completes a [`Frame`], gives it to `{handle}`, and returns from the interrupt.
macro_rules! call_with_frame {
    () => {
        "pushal
        cld
        movl %esp, %ebx
        andl $-16, %esp
        subl $12, %esp
        pushl %ebx
        call {handle}
        movl %ebx, %esp
        popal
        addl $8, %esp
        iretl"
    };
}
pub(crate) use call_with_frame;

/// Has a debugger that stops at `a_tick_comes` see the code of `frame` as the caller.
#[cfg(feature = "pintos")]
#[unsafe(naked)]
pub(crate) extern "C" fn show_to_debugger(frame: &Frame) {
    core::arch::naked_asm!(
        "pushal",
        "movl 36(%esp), %eax",
        // A debugger looks for a caller's line one byte before the return address.
        "movl 40(%eax), %edx",
        "incl %edx",
        "pushl %edx",
        "movl 0(%eax), %edi",
        "movl 4(%eax), %esi",
        "movl 8(%eax), %ebp",
        "movl 16(%eax), %ebx",
        "movl 20(%eax), %edx",
        "movl 24(%eax), %ecx",
        "movl 28(%eax), %eax",
        ".type a_tick_comes, @function",
        "a_tick_comes:",
        "addl $4, %esp",
        "popal",
        "ret",
        options(att_syntax),
    )
}
