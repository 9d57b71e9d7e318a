//! See `sched_fuzz::order`.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    sched_fuzz::order(bytes);
});
