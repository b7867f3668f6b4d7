//! The search finds the schedules that the generator hides.

use freshness_simulator::planted::{PERIOD_FAMILIES, Recipe, generate};
use freshness_synth::verify::verify;
use freshness_synth::{Options, synthesise};

#[test]
fn hidden_schedules_are_found_and_found_alike_every_time() {
    for seed in 0..12 {
        let (tasks, cores) = ([10, 30, 60][seed % 3], [1, 2, 4, 8][seed % 4]);
        let periods = PERIOD_FAMILIES[seed / 3];
        let (system, hidden) =
            generate(Recipe { seed: seed as u64, tasks, cores, load: 0.7, candidates: 5, periods });
        assert!(!verify(&system, hidden).unwrap().needs_preemption());
        let first = || {
            synthesise(&system, Options { first: true, ..Options::default() }, &mut |_| {}).unwrap()
        };
        assert_eq!(first().timetable(), first().timetable());
    }
}
