//! See `sched_fuzz::frames`.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    sched_fuzz::frames(bytes);
});
