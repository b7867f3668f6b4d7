//! For a system file, prints a line for each way to release its jobs: its name, the share of
//! bounds that it meets, and its mean edge age and sensor-to-actuator age in nanoseconds.

use freshness_document::Document;
use freshness_synth::baselines::{Baseline, Outcome};
use freshness_synth::{Options, Span, System, synthesise};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: compare SYSTEM")?;
    let system = System::parse(&Document::read(path.as_ref())?)?;
    let found =
        synthesise(&system, Options::default(), &mut |_| {}).map_err(|why| why.to_string())?;
    let own = ("search", Outcome::of(&system, std::slice::from_ref(found.analysis())));
    for (name, outcome) in Baseline::ALL
        .map(|baseline| (baseline.label(), baseline.outcome(&system)))
        .into_iter()
        .chain([own])
    {
        let mean = outcome.ages.iter().copied().sum::<Span>() / outcome.ages.len().max(1) as i64;
        println!(
            "{name}\t{}\t{}\t{}",
            outcome.bounds_met,
            mean.as_nanos(),
            outcome.sensor_to_actuator.as_nanos()
        );
    }
    Ok(())
}
