//! Ready policies: who runs next.

#[cfg(feature = "fifo")]
mod fifo;
#[cfg(feature = "fifo")]
pub use fifo::Fifo;

#[cfg(feature = "priority")]
mod priority;
#[cfg(feature = "priority")]
pub use priority::PriorityList;

#[cfg(feature = "bitmap")]
mod bitmap;
#[cfg(feature = "bitmap")]
pub use bitmap::Bitmap;

#[cfg(feature = "mlfqs")]
mod mlfqs;
#[cfg(feature = "mlfqs")]
pub use mlfqs::Mlfqs;

#[cfg(feature = "srtf")]
mod srtf;
#[cfg(feature = "srtf")]
pub use srtf::Srtf;

#[cfg(feature = "mlfq")]
mod mlfq;
#[cfg(feature = "mlfq")]
pub use mlfq::Mlfq;

#[cfg(feature = "stride")]
mod stride;
#[cfg(feature = "stride")]
pub use stride::Stride;

#[cfg(feature = "eevdf")]
mod eevdf;
#[cfg(feature = "eevdf")]
pub use eevdf::Eevdf;

#[cfg(feature = "edf")]
mod edf;
#[cfg(feature = "edf")]
pub use edf::Edf;
