//! The reader never panics, and the verifier copes with any system that it accepts.
#![no_main]

use freshness_document::Document;
use freshness_synth::{System, paper, verify::verify};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match Document::from_bytes("fuzz", bytes).and_then(|document| System::parse(&document)) {
        Ok(system) => drop(verify(&system, paper::propose(&system))),
        Err(error) => assert!(error.to_string().starts_with("fuzz")),
    }
});
