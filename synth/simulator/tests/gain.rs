//! A schedule against free-running timers, under fair sharing. `./dev bench stacks` tries more.

use freshness_simulator::gains;
use freshness_simulator::stacks::{Family, stack};
use freshness_synth::explain::holds;
use freshness_synth::usual::Usual;
use freshness_synth::{Options, Span, System, best_effort};

#[test]
fn named_chains_of_real_stacks_wait_far_less_with_no_subscription_held() {
    for family in Family::ALL {
        let system: System = stack(family, 1, None).parse().unwrap();
        let schedule = best_effort(&system, Options::default(), &mut |_| {}).schedule;
        assert_eq!(holds(&system, &schedule), []);
        let paths: Vec<_> = system.chains.iter().map(|chain| chain.edges.clone()).collect();
        for gain in gains(&system, &schedule, &paths, 60) {
            assert!(gain.mean < gain.free_mean, "{family:?}: {gain:?}");
            assert!(gain.waiting * 5 <= gain.free_waiting, "{family:?}: {gain:?}");
        }
    }
}

#[test]
fn a_rare_long_job_does_not_raise_the_usual_latency() {
    let system: System = "
        version: 1
        cores: 2
        tasks:
          stage: {bcet: 2ms, typical: 2ms, wcet: 15ms, period: 20ms}
          brake: {bcet: 1ms, wcet: 1ms, period: 20ms}
        edges: [{from: stage, to: brake, max_age: 50ms}]
    "
    .parse()
    .unwrap();
    let schedule = best_effort(&system, Options::default(), &mut |_| {}).schedule;
    let gain = &gains(&system, &schedule, &[vec![0]], 200)[0];
    assert_eq!(gain.usual, Span::millis(3));
    assert_eq!(gain.usual, Usual::new(&system, &schedule).latency(&[0]).usual);
    assert!(gain.mean < Span::millis(4) && gain.free_mean > Span::millis(11), "{gain:?}");
}
