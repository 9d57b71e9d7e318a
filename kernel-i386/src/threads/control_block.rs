//! What the kernel keeps for each thread.

use alloc::{boxed::Box, string::String};
use core::{cell::Cell, fmt};

use sched_core::{Thread, Tick};
use sched_scenario::{Script, Scripted};

#[cfg(feature = "c-api")]
use super::c_thread::{CPointer, CThread, tid};
#[cfg(feature = "c-api")]
use crate::arch::switch::CFunction;
use crate::{arch::context::first_context, memory::Stack};

/// The kernel's control block.
pub struct KernelThread {
    pub(super) context: Cell<usize>,
    pub(super) stack: Stack,
    pub(super) body: Body,
}

pub(crate) enum Body {
    /// A scenario's thread, and the loop that takes its steps.
    Script(Script, fn() -> !),
    Native(Native),
}

/// A thread that runs machine code.
pub(crate) struct Native {
    name: String,
    pub(super) code: Cell<Option<Code>>,
    #[cfg(feature = "c-api")]
    pub(crate) c: Box<CThread>,
}

pub(super) enum Code {
    Steps(fn() -> !),
    Rust(Box<dyn FnOnce() + Send>),
    /// Not boxed, since C code may exit without returning.
    #[cfg(feature = "c-api")]
    C(CFunction, CPointer<()>),
}

impl Native {
    fn new(name: String, code: Code) -> Self {
        Self {
            #[cfg(feature = "c-api")]
            c: Box::new(CThread::new(&name)),
            name,
            code: Cell::new(Some(code)),
        }
    }

    pub(crate) fn rust(name: String, code: impl FnOnce() + Send + 'static) -> Body {
        Body::Native(Self::new(name, Code::Rust(Box::new(code))))
    }

    /// # Safety
    ///
    /// It is safe to call `code` with `argument`.
    #[cfg(feature = "c-api")]
    pub(crate) unsafe fn c(name: String, code: CFunction, argument: *const ()) -> Body {
        Body::Native(Self::new(
            name,
            Code::C(code, CPointer(argument.cast_mut())),
        ))
    }
}

impl KernelThread {
    /// A thread that starts in `begin`; `None` if there is no memory for a stack.
    pub(super) fn starting_in(begin: extern "C" fn() -> !, body: Body) -> Option<Self> {
        let stack = Stack::new()?;
        // SAFETY: the stack is new, and ends on a page boundary.
        let context = Cell::new(unsafe { first_context(stack.top(), begin) });
        Some(Self {
            context,
            stack,
            body,
        })
    }

    fn as_script(&self) -> Option<&Script> {
        match &self.body {
            Body::Script(script, _) => Some(script),
            Body::Native(_) => None,
        }
    }

    #[cfg(feature = "c-api")]
    pub(crate) fn as_native(&self) -> Option<&Native> {
        match &self.body {
            Body::Script(..) => None,
            Body::Native(native) => Some(native),
        }
    }
}

impl Thread for KernelThread {
    fn name(&self) -> impl fmt::Display {
        fmt::from_fn(|f| match &self.body {
            Body::Script(script, _) => write!(f, "{}", script.name()),
            Body::Native(native) => f.write_str(&native.name),
        })
    }

    fn work_ahead(&self, now: Tick) -> Option<u64> {
        self.as_script()?.work_ahead(now)
    }

    fn deadline(&self) -> Option<Tick> {
        self.as_script()?.deadline()
    }

    fn relative_deadline(&self) -> Option<u64> {
        self.as_script()?.relative_deadline()
    }

    fn period(&self) -> Option<u64> {
        self.as_script()?.period()
    }

    fn is_batch(&self) -> bool {
        self.as_script().is_some_and(Thread::is_batch)
    }

    fn real_time_slice(&self) -> u64 {
        self.as_script().map_or(0, Thread::real_time_slice)
    }

    fn cpus(&self) -> u64 {
        self.as_script().map_or(u64::MAX, Thread::cpus)
    }

    fn tickets(&self) -> Option<u32> {
        self.as_script()?.tickets()
    }
}

impl Scripted for KernelThread {
    #[inline]
    fn script(&self) -> &Script {
        self.as_script()
            .expect("a scenario has only scripted threads")
    }
}

#[cfg(feature = "c-api")]
impl CThread {
    pub(crate) fn of(thread: &sched_core::Tcb<KernelThread>) -> &Self {
        let own = &thread
            .data()
            .as_native()
            .expect("C code runs only among native threads")
            .c;
        own.tid.set(tid(thread.id()));
        own
    }
}
