//! The JSON Schema is written by hand, beside the reader of system files. These tests keep the
//! two in step.

use std::collections::BTreeSet;

use freshness_synth::System;
use freshness_synth::limits::{
    MAX_CHAIN_TASKS, MAX_CHAINS, MAX_CORES, MAX_EDGES, MAX_JOIN_TOPICS, MAX_TASKS,
};
use serde_json::Value;

fn schema() -> Value {
    serde_json::from_str(include_str!("../system.schema.json")).unwrap()
}

/// The reader lists a mapping's keys when it finds something else in that mapping's place.
fn keys_that_the_reader_lists(faulty_file: &str) -> BTreeSet<String> {
    let error = faulty_file.parse::<System>().unwrap_err().to_string();
    let (_, keys) = error.split_once("its keys are ").unwrap();
    keys.trim().split(", ").map(String::from).collect()
}

#[test]
fn every_mapping_has_the_readers_keys_and_no_others() {
    let schema = schema();
    let definitions = &schema["definitions"];
    for (mapping, faulty_file) in [
        (&schema, "[]"),
        (&definitions["host"], "{version: 1, hosts: {front: 1}}"),
        (&definitions["task"], "{version: 1, cores: 1, tasks: {a: 1}}"),
        (&definitions["edge"], "{version: 1, cores: 1, tasks: {a: {wcet: 1ms}}, edges: [1]}"),
        (
            &definitions["chain"],
            "{version: 1, cores: 1, tasks: {a: {wcet: 1ms, period: 1s}}, chains: [1]}",
        ),
    ] {
        let keys: BTreeSet<_> =
            mapping["properties"].as_object().unwrap().keys().cloned().collect();
        assert_eq!(keys, keys_that_the_reader_lists(faulty_file));
        assert_eq!(mapping["additionalProperties"], false);
    }
}

#[test]
fn the_limits_are_the_readers() {
    let schema = schema();
    assert_eq!(schema["properties"]["tasks"]["maxProperties"], MAX_TASKS);
    assert_eq!(schema["properties"]["edges"]["maxItems"], MAX_EDGES);
    assert_eq!(schema["definitions"]["cores"]["maximum"], MAX_CORES);
    assert_eq!(schema["properties"]["chains"]["maxItems"], MAX_CHAINS);
    let key = |mapping: &str, key: &str| &schema["definitions"][mapping]["properties"][key];
    assert_eq!(key("chain", "path")["maxItems"], MAX_CHAIN_TASKS);
    assert_eq!(key("task", "trigger_topic")["anyOf"][1]["maxItems"], MAX_JOIN_TOPICS);
}
