//! Sleep policies: who wakes when. All that block give the same schedule, at different costs.

#[cfg(feature = "busy-wait")]
mod busy_wait;
#[cfg(feature = "busy-wait")]
pub use busy_wait::BusyWait;

#[cfg(feature = "countdown")]
mod countdown;
#[cfg(feature = "countdown")]
pub use countdown::Countdown;

#[cfg(feature = "sorted-list")]
mod sorted_list;
#[cfg(feature = "sorted-list")]
pub use sorted_list::SortedList;

#[cfg(feature = "heap")]
mod heap;
#[cfg(feature = "heap")]
pub use heap::Heap;

#[cfg(feature = "wheel")]
mod wheel;
#[cfg(feature = "wheel")]
pub use wheel::Wheel;
