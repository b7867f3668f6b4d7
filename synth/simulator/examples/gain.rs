//! Simulates a stored schedule against free-running timers: `gain SYSTEM SCHEDULE STARTS`.
//! It prints a line of JSON for each named chain, and for each path from a sensor to an actuator.

use std::error::Error;

use freshness_document::Document;
use freshness_simulator::gains;
use freshness_synth::System;
use freshness_synth::stored::StoredSchedule;
use freshness_synth::usual::Usual;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, stored, starts] = &arguments[..] else {
        return Err("usage: gain SYSTEM SCHEDULE STARTS".into());
    };
    let system = System::parse(&Document::read(path.as_ref())?)?;
    let checked =
        StoredSchedule::parse(&Document::read(stored.as_ref())?)?.check(&system, stored)?;
    let (system, schedule) = (checked.system, checked.result.map_err(|faults| faults.join("; "))?);

    let usual = Usual::new(&system, &schedule);
    let mut paths: Vec<_> = system.chains.iter().map(|chain| chain.edges.clone()).collect();
    paths.extend(usual.sensor_to_actuator().into_iter().map(|path| path.edges));
    for (index, gain) in gains(&system, &schedule, &paths, starts.parse()?).iter().enumerate() {
        let tasks = system.tasks_along(&paths[index]).map(|task| &system.tasks[task].name);
        let line = serde_json::json!({
            "name": system.chains.get(index).map(|chain| &chain.name),
            "tasks": tasks.collect::<Vec<_>>(),
            "forecast_ns": usual.latency(&paths[index]).usual,
            "usual_ns": gain.usual,
            "mean_ns": gain.mean,
            "free_mean_ns": gain.free_mean,
            "waiting_ns": gain.waiting,
            "free_waiting_ns": gain.free_waiting,
        });
        println!("{line}");
    }
    Ok(())
}
