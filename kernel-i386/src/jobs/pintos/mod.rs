//! Puts test programs on with a solution in C, which does all the scheduling itself.
//!
//! Each test program is a fresh boot for the solution: its variables and memory are as they were at first,
//! and its threads of the last test program are simply never resumed. That holds after a crash too.

mod breakpoints;
mod clock;
mod coverage;
mod crashes;
mod driver;
mod instructions;
mod memory;
mod preemption;
mod recorder;
mod state;

use alloc::{string::String, vec::Vec};
use core::{mem, slice};

use breakpoints::Watched;
use driver::{Driver, Kernel, Setting};
use memory::Memory;
use sched_scenario::{
    Note,
    calls::{
        Call, CallStyle, EndReason, MOST_THREADS, Observation, Readings, Return, TestProgram,
        TickSource,
    },
    wire::Frame,
};
use state::{Harness, RunState, TestThread, stack_pointer, with};

use crate::{
    arch::{
        context::first_context,
        interrupts::Handlers,
        paging::{self, PAGE},
        switch::switch,
        timer,
    },
    host::{self, channel},
};

/// The bytes of a solution's printing that are sent on, for one test program.
const MOST_PRINTED: usize = 256 << 10;

pub(crate) const HANDLERS: Handlers = Handlers {
    timer: |_, _| {},
    poke: |_, _| {},
    nmi: crashes::watchdog,
    step: preemption::step,
    breakpoint: coverage::breakpoint,
    exception: crashes::exception,
    double_fault: crashes::double_fault,
};

static KERNEL: Kernel = Kernel {
    guard_null,
    run_thread,
    switching,
    halt: clock::halt,
    unmasking: clock::unmasking,
    allocate,
    deallocate,
    print,
    panic: crashes::panic,
};

/// # Safety
///
/// `driver` is the driver's table, [`HANDLERS`] are installed, and interrupts are off. Each
/// of the `watched` addresses begins an instruction of the solution.
pub(crate) unsafe fn run(
    programs: &[TestProgram],
    secret: u64,
    watched: &[u32],
    driver: *const Driver,
) -> ! {
    // SAFETY: this function never returns, so what it borrows lives for ever. No C code has run.
    let programs: &'static [TestProgram] = unsafe {
        let programs = &*core::ptr::from_ref(programs);
        let Some(first) = programs.first() else {
            host::power_off(true)
        };
        state::open(Harness {
            driver: &*driver,
            // Before the code is protected.
            watched: Watched::new(watched),
            memory: Memory::new(),
            runner: 0,
            watchdog_checks: 0,
            state: RunState::new(first, secret, Vec::new()),
        });
        programs
    };
    timer::mask();
    timer::start_periodic();
    timer::also_raise_nmi();
    for program in programs {
        // SAFETY: the last test program's threads are never resumed, and the page is new.
        unsafe {
            let (runner, first) = with(|harness| {
                harness.state =
                    RunState::new(program, secret, mem::take(&mut harness.state.threads));
                harness.memory.reset(program.style == CallStyle::Garbage);
                harness.watchdog_checks = 0;
                let top = harness.memory.allocate(PAGE, PAGE).add(PAGE);
                (
                    &raw mut harness.runner,
                    first_context(top.cast(), first_thread),
                )
            });
            switch(runner, first);
        }
        crashes::report();
    }
    host::power_off(true)
}

extern "C" fn first_thread() -> ! {
    let (driver, program) = with(|harness| (harness.driver, harness.state.program));
    let setting = Setting {
        locks: program.locks,
        condvars: program.condvars,
        semaphores: program.semaphores.len() as u32,
        counts: program.semaphores.as_ptr(),
        scheduler: program.scheduler(),
        style: program.style,
    };
    // SAFETY: interrupts are off, and this is a page of its own, as the solution expects. Page 0
    // holds only what the BIOS has left.
    unsafe {
        paging::set_present(0, true);
        (driver.boot)(&KERNEL, &setting);
    }
    run_thread(0);
    loop {
        // SAFETY: interrupts are off, and the solution has started.
        unsafe { (driver.retire)() };
    }
}

extern "C" fn guard_null() {
    // SAFETY: nothing of the kernel's lies in page 0.
    unsafe { paging::set_present(0, false) };
}

extern "C" fn run_thread(thread: usize) {
    let (driver, calls) = with(|harness| {
        let state = &mut harness.state;
        if let Some(page) = harness.memory.page_of(stack_pointer()) {
            state.owners[page] = Some(thread as u16);
        }
        if thread > 0 {
            // After an injected tick it may have been reported as a thread of the solution's own, on its way here.
            state.recorder.record_switch(None, true, true);
        }
        (
            harness.driver,
            &state.program.routines[state.threads[thread].routine as usize].calls,
        )
    });
    let mut position = 0;
    while calls[position] != Call::Exit {
        let mut values = [0; 4];
        // SAFETY: interrupts are off, and the host has checked each call's numbers and its use of locks.
        let (has_got_lock, has_changed_level) = unsafe {
            (
                perform(driver, thread, calls[position]),
                (driver.read)(&mut values),
            )
        };
        let [priority, nice, recent_cpu, load_avg] = values;
        let readings = Readings {
            priority,
            nice,
            recent_cpu,
            load_avg,
        };
        finish_call(
            thread,
            Return {
                readings,
                has_got_lock,
                has_changed_level,
            },
        );
        if let Call::Say(_) = calls[position] {
            // SAFETY: interrupts are off, and this thread has just taken that lock.
            unsafe { (driver.unlock_console)() };
        }
        position = calls[position].next(position, has_got_lock);
    }
    with(|harness| harness.state.unfinished -= 1);
}

fn finish_call(thread: usize, returned: Return) {
    with(|harness| {
        let state = &mut harness.state;
        let test_thread = &mut state.threads[thread];
        state.sleepers -= u32::from(test_thread.due.take().is_some());
        let is_as_before = test_thread.last_return.replace(returned) == Some(returned);
        state.recorder.record(
            Some(thread as u32),
            if is_as_before {
                Observation::DoneAsBefore
            } else {
                Observation::Done(returned)
            },
        );
        (state.last_active, state.unmaskings, harness.watchdog_checks) = (state.now, 0, 0);
        state.progress.count_return();
        harness.update_stepping();
    });
}

/// Makes `call`, and says whether it was a `lock_try_acquire` that succeeded.
///
/// # Safety
///
/// Interrupts are off, `thread` is running, and the objects that `call` names exist.
unsafe fn perform(driver: &Driver, thread: usize, call: Call) -> bool {
    let now = || with(|harness| harness.state.now);
    let work_until = |end: u64| {
        while now() < end {
            clock::tick(TickSource::Work);
        }
    };
    // SAFETY: the caller's promise.
    unsafe {
        match call {
            Call::Start | Call::Exit => {}
            Call::Say(_) => (driver.lock_console)(),
            Call::Work(ticks) => (0..ticks).for_each(|_| clock::tick(TickSource::Work)),
            Call::WorkUntil(end) => work_until(end),
            Call::WorkFor(ticks) => work_until(now().saturating_add(ticks)),
            Call::Sleep(_) | Call::SleepUntil(_) => {
                if let Some(ticks) = call.sleep_length(now()) {
                    begin_sleep(thread, ticks);
                    (driver.sleep)(ticks);
                }
            }
            Call::Yield => (driver.yield_now)(),
            Call::Spawn(routine) => {
                let (priority, child) = register_thread(routine)
                    .unwrap_or_else(|| crashes::end(EndReason::TooManyThreads));
                if !(driver.create)(priority.into(), child) {
                    crashes::end(EndReason::CreationFailed);
                }
            }
            Call::Acquire(lock) => (driver.acquire)(lock),
            Call::TryAcquire { lock, .. } => return (driver.try_acquire)(lock),
            Call::Release(lock) => (driver.release)(lock),
            Call::Down(semaphore) => (driver.down)(semaphore),
            Call::Up(semaphore) => (driver.up)(semaphore),
            Call::Wait { condvar, lock } => (driver.wait)(condvar, lock),
            Call::Signal { condvar, lock } => (driver.signal)(condvar, lock),
            Call::Broadcast { condvar, lock } => (driver.broadcast)(condvar, lock),
            Call::SetPriority(priority) => (driver.set_priority)(priority.into()),
            Call::SetNice(nice) => (driver.set_nice)(nice.into()),
        }
    }
    false
}

fn begin_sleep(thread: usize, ticks: i64) {
    with(|Harness { state, .. }| {
        let test_thread = &mut state.threads[thread];
        test_thread.due = Some(state.now.saturating_add(ticks.max(0) as u64));
        test_thread.unmaskings = (0, state.now);
        state.sleepers += 1;
    });
}

/// Numbers a new thread, and gives its priority and that number.
fn register_thread(routine: u32) -> Option<(u8, usize)> {
    with(|Harness { state, .. }| {
        let number = Some(state.threads.len()).filter(|&number| number < MOST_THREADS)?;
        state.threads.push(TestThread {
            routine,
            ..TestThread::default()
        });
        state.unfinished += 1;
        Some((state.program.routines[routine as usize].priority, number))
    })
}

extern "C" fn switching(thread: usize, is_ready: bool) {
    with(|harness| {
        let (running, state) = (harness.owner_of(thread), &mut harness.state);
        state.switches += 1;
        state.progress.note_switch();
        // Nothing is told of the switches before the first thread's first step.
        if state.threads[0].last_return.is_some() {
            state.recorder.record_switch(running, is_ready, state.polls);
        }
    });
}

extern "C" fn allocate(size: usize, alignment: usize) -> *mut u8 {
    with(|harness| {
        let is_of_thread = |&(page, owner): &(usize, &Option<u16>)| {
            owner.is_some() && harness.memory.is_taken(page)
        };
        if harness.state.program.style == CallStyle::FewPages
            && harness
                .state
                .owners
                .iter()
                .enumerate()
                .filter(is_of_thread)
                .count()
                >= CallStyle::FEW_PAGES
        {
            return core::ptr::null_mut();
        }
        let block = harness.memory.allocate(size, alignment);
        if let Some(page) = harness.memory.page_of(block.addr()) {
            harness.state.owners[page] = None;
        }
        block
    })
}

unsafe extern "C" fn deallocate(block: *mut u8, size: usize, alignment: usize) -> bool {
    // SAFETY: C code passes what it gave to and got from `allocate`.
    with(|harness| unsafe { harness.memory.free(block, size, alignment) })
}

unsafe extern "C" fn print(bytes: *const u8, length: usize) {
    with(|harness| {
        let (running, state) = (harness.running(), &mut harness.state);
        state.printed = state.printed.saturating_add(length);
        if state.program.shows_printing && state.printed <= MOST_PRINTED {
            state.recorder.flush(running);
            // SAFETY: C code passes a buffer and its length.
            let text = String::from_utf8_lossy(unsafe { slice::from_raw_parts(bytes, length) });
            channel::send(&Frame::Note(Note::Log(&text)));
        }
    });
}
