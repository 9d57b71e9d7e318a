//! The critical section, on the simulator's CPU.

use sched_core::{IrqLock, masked_to_block};
use sched_sim::VirtualCpu;

type Lock = IrqLock<VirtualCpu, u32>;

#[test]
fn it_nests_and_restores_the_flag_it_found() {
    let (outer, inner) = (Lock::new(1), Lock::new(2));
    let sum = outer.lock(|outer, _| {
        let inner = inner.lock(|inner, _| *inner);
        assert!(!VirtualCpu::interrupts_enabled());
        *outer + inner
    });
    assert!(sum == 3 && VirtualCpu::interrupts_enabled());
}

#[test]
#[should_panic(expected = "critical section re-entered")]
fn re_entry_panics_instead_of_hanging() {
    let lock = Lock::new(0);
    lock.lock(|_, _| lock.lock(|_, _| ()));
}

#[test]
#[should_panic(expected = "an interrupt handler must not block")]
fn blocking_in_a_handler_panics() {
    VirtualCpu::interrupt(|_| masked_to_block::<VirtualCpu, _>(|_| ()));
}

#[test]
#[should_panic(expected = "delivered with interrupts off")]
fn no_interrupt_comes_inside_it() {
    Lock::new(0).lock(|_, _| VirtualCpu::interrupt(|_| ()));
}

#[test]
fn another_cpu_waits_its_turn() {
    let lock = Lock::new(0);
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| (0..20_000).for_each(|_| lock.lock(|count, _| *count += 1)));
        }
    });
    assert_eq!(lock.into_inner(), 40_000);
}
