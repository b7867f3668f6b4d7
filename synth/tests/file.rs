//! The system file: as people save it, and as they get it wrong.

mod common;

use common::*;
use freshness_document::{Document, Error};
use freshness_synth::limits::MAX_TASKS;
use freshness_synth::{Span, System};
use proptest::prelude::*;

const AEB: &str = include_str!("../../config/aeb.yaml");

fn read(bytes: &[u8]) -> Result<System, Error> {
    System::parse(&Document::from_bytes("aeb.yaml", bytes)?)
}

#[test]
fn a_file_as_people_save_it_reads_like_a_clean_one() {
    let utf16: Vec<u8> =
        format!("\u{feff}{AEB}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1: Vec<u8> = AEB.chars().map(|c| c as u8).collect();
    let merged = AEB
        .replace("imu:    {", "imu: &sensor {")
        .replace("{wcet: 10ms,", "{<<: *sensor, wcet: 10ms,");
    let texts = [
        format!("\u{feff}{AEB}"),
        AEB.replace('\n', "\r\n"),
        AEB.replace("5ms", "5 ms").replace("2ms", "2000µs"),
        AEB.replace("period: 20ms", "rate: 50Hz"),
        AEB.replace("topic: /", "topic: "),
        format!("---\n{merged}...\n"),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16, latin1]) {
        assert_eq!(read(&bytes), Ok(aeb(2)));
    }
}

#[test]
fn a_mistake_gives_its_line_its_cause_and_a_hint() {
    for (old, new, line, cause, hint) in [
        ("vision: {", "imu: {", 6, "duplicate key `imu`", "remove"),
        ("bcet: 10ms", "bect: 10ms", 6, "unknown key `bect`", "`bcet`"),
        ("from: vision", "from: visoin", 10, "unknown task `visoin`", "`vision`"),
        ("max_age: 5ms", "max_age: 5", 9, "has no unit", "`5ms`"),
        ("period: 20ms", "period: 50Hz", 5, "unknown unit", "`rate: 50Hz`"),
        ("period: 20ms", "rate: 50", 5, "has no unit", "`50Hz`"),
        ("period: 20ms", "period: 20ms, rate: 50Hz", 5, "both", "keep one"),
        ("1ms, period: 20ms", "1ms", 7, "`brake` has no period", "rate"),
        (", max_age: 5ms", "", 9, "no `max_age`", "add"),
        ("bcet: 2ms", "trigger: timre", 5, "cannot be `timre`", "`timer`"),
        ("/imu/data", "imu data", 9, "not a ROS name", "/front/imu"),
        ("version: 1", "version: 2", 2, "version `2`", "version: 1"),
        ("  brake: ", "\tbrake: ", 7, "not valid YAML", "spaces"),
        ("cores: 2", "cores: 0", 3, "from 1 to", ""),
        ("bcet: 2ms", "bcet: 3ms", 5, "above its wcet", ""),
        ("wcet: 2ms", "wcet: -2ms", 5, "negative", ""),
        ("bcet: 2ms", "same_offset_as: imu", 5, "loop", ""),
        ("bcet: 2ms", "gate: false, offset: 1ms", 5, "not gated", ""),
    ] {
        let error = read(AEB.replacen(old, new, 1).as_bytes()).unwrap_err();
        assert_eq!((error.file.as_str(), error.line), ("aeb.yaml", Some(line)), "{error}");
        assert!(
            error.cause.contains(cause) && error.hint.clone().unwrap_or_default().contains(hint),
            "{error}"
        );
    }
}

#[test]
fn a_file_past_a_limit_is_refused() {
    let tasks: String =
        (0..=MAX_TASKS).map(|id| format!("  t{id}: {{wcet: 1us, period: 1s}}\n")).collect();
    for text in [format!("version: 1\ncores: 1\ntasks:\n{tasks}"), "#".repeat(9 << 20)] {
        assert!(read(text.as_bytes()).unwrap_err().cause.contains("limit"));
    }
}

#[test]
fn rates_that_are_multiples_stay_multiples() {
    let text = "{version: 1, cores: 1, tasks: {a: {wcet: 1ms, rate: 30Hz}, b: {wcet: 1ms, rate: 15Hz}, c: {wcet: 1ms, rate: 10Hz}}}";
    let periods: Vec<Span> =
        read(text.as_bytes()).unwrap().tasks.iter().map(|task| task.period).collect();
    assert_eq!(periods, [33_333_333, 66_666_666, 100_000_000].map(Span::nanos));
}

#[test]
fn a_written_system_reads_back_whatever_its_names() {
    let mut system = aeb(2);
    for (task, name) in system.tasks.iter_mut().zip(["null", "a: \"b\" #", "1e3"]) {
        task.name = name.into();
    }
    assert_eq!(system.to_string().parse(), Ok(system));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_file_is_read_or_gives_a_line(damage in prop::collection::vec((0..AEB.len(), any::<u8>()), 1..4)) {
        let mut bytes = AEB.as_bytes().to_vec();
        for (at, byte) in damage {
            bytes[at] = byte;
        }
        if let Err(error) = read(&bytes) {
            prop_assert!(error.line.is_some(), "{error}");
        }
    }
}

#[test]
fn a_no_break_space_is_named() {
    let error = read(AEB.replace("version: 1", "version:\u{a0}1").as_bytes()).unwrap_err();
    assert!(error.to_string().contains("no-break space"), "{error}");
}
