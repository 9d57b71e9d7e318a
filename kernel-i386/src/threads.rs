//! Threads with stacks, and acting on the scheduler's decisions.
//!
//! Handles are counted without atomics, so they are cloned and dropped only with interrupts off.
//! None is left on a stack across a switch: an exiting thread would take it to the grave.

use alloc::{boxed::Box, string::String};
use core::{
    cell::Cell,
    fmt, mem, ptr,
    sync::atomic::{AtomicPtr, AtomicUsize, Ordering::Relaxed},
};

use sched_core::{Decision, Interrupts, IrqLock, Masked, Thread, ThreadRef, Tick, masked};
use sched_policies::AnyPolicies;
use sched_scenario::{Script, Scripted};

use crate::{
    arch::{
        interrupts::Cpu,
        switch::{first_context, switch},
    },
    channel::ToHost,
    halt::fatal,
    meter,
    stack::Stack,
};

pub(crate) type Scheduler = sched_core::Scheduler<KernelThread, AnyPolicies<KernelThread>, ToHost>;
pub(crate) type Off<'a> = Masked<'a, Cpu>;
/// Interrupt context. It is told the interrupted instruction, and says who runs on return.
pub(crate) type TimerHandler = fn(Off<'_>, usize) -> Decision;

/// The kernel's control block.
pub struct KernelThread {
    context: Cell<usize>,
    stack: Stack,
    body: Body,
}

pub(crate) enum Body {
    Script(Script),
    Native(Native),
}

/// A thread that runs machine code.
pub(crate) struct Native {
    name: String,
    code: Cell<Option<Code>>,
    #[cfg(feature = "c-api")]
    pub(crate) c: crate::c_api::CThread,
}

enum Code {
    Rust(Box<dyn FnOnce()>),
    /// Not boxed, since C code may exit without returning.
    #[cfg(feature = "c-api")]
    C(extern "C" fn(*mut ()), *mut ()),
}

impl Native {
    fn new(name: String, code: Code) -> Self {
        Self {
            #[cfg(feature = "c-api")]
            c: crate::c_api::CThread::new(&name),
            name,
            code: Cell::new(Some(code)),
        }
    }

    pub(crate) fn rust(name: String, code: impl FnOnce() + 'static) -> Body {
        Body::Native(Self::new(name, Code::Rust(Box::new(code))))
    }

    #[cfg(feature = "c-api")]
    pub(crate) fn c(name: String, code: extern "C" fn(*mut ()), argument: *mut ()) -> Body {
        Body::Native(Self::new(name, Code::C(code, argument)))
    }
}

impl KernelThread {
    /// `None` if there is no memory for a stack. Thread context.
    pub(crate) fn try_new(body: Body) -> Option<Self> {
        let stack = Stack::new()?;
        // SAFETY: the stack is new, and ends on a page boundary.
        let context = Cell::new(unsafe { first_context(stack.top(), begin) });
        Some(Self {
            context,
            stack,
            body,
        })
    }

    pub(crate) fn new(body: Body) -> Self {
        Self::try_new(body).unwrap_or_else(|| {
            let live = masked(|masked| with(masked, |scheduler| scheduler.live_count()));
            fatal(format_args!("out of memory: no room for another stack, with {live} threads alive; raise --memory"))
        })
    }

    fn as_script(&self) -> Option<&Script> {
        match &self.body {
            Body::Script(script) => Some(script),
            Body::Native(_) => None,
        }
    }

    pub(crate) fn as_native(&self) -> Option<&Native> {
        match &self.body {
            Body::Script(_) => None,
            Body::Native(native) => Some(native),
        }
    }
}

impl Thread for KernelThread {
    fn name(&self) -> impl fmt::Display {
        fmt::from_fn(|f| match &self.body {
            Body::Script(script) => write!(f, "{}", script.name()),
            Body::Native(native) => f.write_str(&native.name),
        })
    }

    fn work_ahead(&self, now: Tick) -> Option<u64> {
        self.as_script()?.work_ahead(now)
    }

    fn deadline(&self) -> Option<Tick> {
        self.as_script()?.deadline()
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

struct Kernel {
    scheduler: Scheduler,
    on_timer: TimerHandler,
    /// Whose stack the CPU is on, which lags behind the scheduler until a decision is acted on.
    on_cpu: Option<ThreadRef<KernelThread>>,
    /// Keeps the previous thread's stack alive until the switch away from it is complete.
    just_left: Option<ThreadRef<KernelThread>>,
}

// SAFETY: there is one CPU, and handles are used only with its interrupts off.
unsafe impl Send for Kernel {}

static KERNEL: IrqLock<Cpu, Option<Kernel>> = IrqLock::new(None);
static IDLE_CONTEXT: AtomicUsize = AtomicUsize::new(0);
/// `Kernel::on_cpu`, for a crash that cannot take the lock.
static ON_CPU: AtomicPtr<KernelThread> = AtomicPtr::new(ptr::null_mut());

#[inline]
#[track_caller]
fn kernel<R>(masked: Off<'_>, section: impl FnOnce(&mut Kernel) -> R) -> R {
    KERNEL.lock_masked(masked, |kernel| {
        section(kernel.as_mut().expect("the scheduler is set up"))
    })
}

pub(crate) fn init(policies: AnyPolicies<KernelThread>, slice: u64, tracing: bool) {
    let scheduler = Scheduler::new(policies, slice, ToHost { tracing });
    KERNEL.lock(|kernel, _| {
        *kernel = Some(Kernel {
            scheduler,
            on_timer: |_, _| Decision::Continue,
            on_cpu: None,
            just_left: None,
        })
    });
}

pub(crate) fn set_timer_handler(handler: TimerHandler) {
    masked(|masked| kernel(masked, |kernel| kernel.on_timer = handler));
}

pub(crate) fn on_timer(masked: Off<'_>, eip: usize) -> Decision {
    kernel(masked, |kernel| kernel.on_timer)(masked, eip)
}

/// Works on the scheduler. Any context.
#[inline]
#[track_caller]
pub(crate) fn with<R>(masked: Off<'_>, section: impl FnOnce(&mut Scheduler) -> R) -> R {
    kernel(masked, |kernel| section(&mut kernel.scheduler))
}

/// Makes a decision so. It returns when the caller runs again. No lock may be held.
#[inline]
pub(crate) fn act(masked: Off<'_>, decision: Decision) {
    if decision == Decision::Continue {
        return;
    }
    assert!(
        !Cpu::in_handler(),
        "an interrupt handler must not switch threads"
    );
    let context_of = |thread: &Option<ThreadRef<KernelThread>>| {
        thread.as_ref().map_or(IDLE_CONTEXT.as_ptr(), |thread| {
            thread.data().context.as_ptr()
        })
    };
    let (save, load) = kernel(masked, |kernel| {
        kernel.just_left = mem::replace(&mut kernel.on_cpu, kernel.scheduler.running().cloned());
        (context_of(&kernel.just_left), context_of(&kernel.on_cpu))
    });
    // SAFETY: interrupts are off, the kernel holds both threads, and the one picked is not running,
    // so its context is the one it last saved.
    unsafe { switch(save, *load) };
    finish_switch(masked);
}

#[inline]
fn finish_switch(masked: Off<'_>) {
    kernel(masked, |kernel| {
        ON_CPU.store(
            kernel.on_cpu.as_ref().map_or(ptr::null_mut(), |thread| {
                ptr::from_ref(thread.data()).cast_mut()
            }),
            Relaxed,
        );
        meter::switch_done();
        kernel.just_left = None;
    });
}

/// Where every thread starts, with interrupts off.
extern "C" fn begin() -> ! {
    let code = masked(|masked| {
        finish_switch(masked);
        with(masked, |scheduler| {
            scheduler.running()?.data().as_native()?.code.take()
        })
    });
    Cpu::restore(true);
    match code {
        None => crate::scenario::take_steps(),
        Some(Code::Rust(code)) => code(),
        #[cfg(feature = "c-api")]
        Some(Code::C(code, argument)) => code(argument),
    }
    crate::native::exit()
}

fn on_cpu<'a>() -> Option<&'a KernelThread> {
    // SAFETY: it is the thread whose stack was in use when the crash came, so it is alive.
    unsafe { ON_CPU.load(Relaxed).as_ref() }
}

/// For a crash only.
pub(crate) fn name_on_cpu() -> impl fmt::Display {
    fmt::from_fn(|f| match on_cpu() {
        Some(thread) => write!(f, "{}", thread.name()),
        None => f.write_str("(idle)"),
    })
}

/// For a crash only.
pub(crate) fn stack_guard_on_cpu() -> Option<usize> {
    on_cpu().map(|thread| thread.stack.guard())
}
