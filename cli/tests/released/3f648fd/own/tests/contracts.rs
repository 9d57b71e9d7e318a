//! Each policy alone, against its trait's contract. A failure lists the few steps that show it.

use policies::Mine;
use sched_core::conformance::{Order, check_moving, check_ready_queue};

#[test]
fn no_thread_is_lost_or_repeated() {
    check_ready_queue(Mine::default, Order::Any).unwrap();
}

#[test]
fn nor_when_threads_move_between_cpus() {
    check_moving(Mine::default).unwrap();
}
