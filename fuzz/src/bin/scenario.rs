//! See `sched_fuzz::scenario`.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    sched_fuzz::scenario(bytes);
});
