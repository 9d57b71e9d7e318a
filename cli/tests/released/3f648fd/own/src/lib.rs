//! Your policies. They run inside a kernel with interrupts off, so they have `core` and `alloc` but
//! no `std`, and may allocate only in `default` and `on_create`.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod mine;

pub use mine::Mine;

// Add a row for each policy. It begins with its kind: `ready`, `sleep`, `locks` or `balance`.
sched_core::declare_policies! {
    ready "mine" => Mine<T>, "the least virtual runtime runs" (BoundedWaiting, SharesByNice)
        [margin = mine::MARGIN, Ticks, 0..=1_000_000, "ticks by which the running thread may get ahead"];
}
