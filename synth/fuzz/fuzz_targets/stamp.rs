//! The stamp reader never panics, and never gives a negative stamp.
#![no_main]

#[path = "../../../ros_pkgs/freshness_msgs/wire/src/stamp.rs"]
mod stamp;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    assert!(!stamp::read(bytes).is_ok_and(|stamp| stamp < 0));
});
