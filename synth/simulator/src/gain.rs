//! What a schedule gains: many runs with it, against as many without, under fair sharing.

use freshness_synth::{EdgeId, Schedule, Span, System};

use crate::{Gates, Scheduler, Times, World, run};

/// One path, until its last task first acts on a sample.
#[derive(Clone, Debug)]
pub struct Gain {
    /// The median latency with the schedule.
    pub usual: Span,
    /// The mean latency with the schedule.
    pub mean: Span,
    /// The mean latency without.
    pub free_mean: Span,
    /// The mean time that a sample waits for timers whose rates are harmonic to their producers'.
    pub waiting: Span,
    /// The same without the schedule.
    pub free_waiting: Span,
}

#[derive(Clone, Default)]
struct Seen {
    latencies: Vec<Span>,
    waits: Vec<Span>,
}

/// For each path, over so many starts each way. Every executor has one thread.
pub fn gains(
    system: &System,
    schedule: &Schedule,
    paths: &[Vec<EdgeId>],
    starts: u64,
) -> Vec<Gain> {
    let scheduled = Gates::of(system, schedule);
    let with = observe(system, &scheduled, paths, starts);
    let without = observe(system, &Gates::free_running(system), paths, starts);
    let mean = |spans: &[Span]| spans.iter().copied().sum::<Span>() / spans.len().max(1) as i64;
    let gain = |(mut with, without): (Seen, Seen)| {
        with.latencies.sort_unstable();
        Gain {
            usual: with.latencies.get(with.latencies.len() / 2).copied().unwrap_or(Span::LIMIT),
            mean: mean(&with.latencies),
            free_mean: mean(&without.latencies),
            waiting: mean(&with.waits),
            free_waiting: mean(&without.waits),
        }
    };
    with.into_iter().zip(without).map(gain).collect()
}

fn observe(system: &System, gates: &Gates, paths: &[Vec<EdgeId>], starts: u64) -> Vec<Seen> {
    let longest = gates.periods.iter().copied().max().unwrap_or_default();
    let mut all = vec![Seen::default(); paths.len()];
    for seed in 0..starts {
        let trace = run(
            system,
            gates,
            World::new(seed, Scheduler::Fair, Times::Realistic),
            longest * 4,
            longest * 6,
        );
        for (path, seen) in paths.iter().zip(&mut all) {
            for pair in
                trace.journeys(path).windows(2).filter(|pair| pair[0].origin != pair[1].origin)
            {
                let waits = path
                    .iter()
                    .zip(&pair[1].waits)
                    .filter(|&(&edge, _)| is_harmonic_timer(system, edge));
                seen.waits.push(waits.map(|(_, &wait)| wait).sum());
                seen.latencies.push(pair[1].latency);
            }
        }
    }
    all
}

/// Whether an edge leads to a timer or a loop, and one of the two rates is a multiple of the other.
fn is_harmonic_timer(system: &System, id: EdgeId) -> bool {
    let (edge, tasks) = (&system.edges[id], &system.tasks);
    let ratio = tasks[edge.from].period.share_of(tasks[edge.to].period);
    let ratio = ratio.max(1.0 / ratio);
    system.tasks[edge.to].trigger_edges().is_empty() && (ratio - ratio.round()).abs() < 1e-4
}
