//! Schedules that change, and schedules that are wrong.

use crate::brake::*;

#[test]
fn a_switch_doubles_no_job_and_loses_none() {
    for (offset, effective) in
        (0..20).flat_map(|offset| (40..60).map(move |instant| (offset, instant)))
    {
        let mut brake = Brake::following(schedule(11));
        let mut starts = brake.starts((3, 20), &[]);
        brake.offer(Schedule { effective: at(effective), ..schedule(offset) });
        starts.extend(brake.starts((20, 144), &[]));
        assert!(
            starts.windows(2).all(|pair| (10..40).contains(&(pair[1] - pair[0]))),
            "{starts:?}"
        );
        assert!(starts.len() >= (23..144).step_by(20).count(), "{starts:?}");
        let is_on_time = |start: i64| start % 20 == if start < effective { 11 } else { offset };
        for (start, job) in starts.iter().zip(brake.jobs()) {
            assert_eq!(job.gated, is_on_time(*start), "{starts:?}");
            assert!(job.gated || (effective..effective + 40).contains(start), "{starts:?}");
        }
    }
}

#[test]
fn with_gating_off_a_timer_runs_on_and_waits_for_nothing() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[10]);
    brake.offer(Schedule { id: 99, gating: false, ..schedule(5) });
    assert_eq!(brake.starts((20, 60), &[]), [31, 51]);
    assert!(!brake.jobs().pop().unwrap().gated);
}

#[test]
fn schedules_that_keep_putting_a_job_off_cannot_hold_it_beyond_the_limit() {
    let mut brake = Brake::following(schedule(11));
    let mut starts = Vec::new();
    for now in 3..2500 {
        brake.offer(schedule((now + 9) % 20));
        starts.extend(brake.starts((now, now + 1), &[]));
    }
    starts.push(2500);
    assert!(
        starts[0] <= 1003 && starts.windows(2).all(|pair| pair[1] - pair[0] <= 1000),
        "{starts:?}"
    );
}

#[test]
fn a_malformed_schedule_is_named_and_leaves_the_old_one_in_force() {
    let fault = |change: fn(&mut Schedule)| {
        let mut schedule = schedule(5);
        change(&mut schedule);
        schedule.validate().unwrap_err().to_string()
    };
    assert!(fault(|bad| bad.tasks[1].cadence.slots.clear()).contains("0 slots"));
    assert!(fault(|bad| drop(bad.tasks.remove(0))).contains("not listed"));
    assert!(
        fault(|bad| bad.tasks[1].inputs[0].settle = Span::nanos(i64::MIN)).contains("negative")
    );
    assert!(fault(|bad| bad.tasks = vec![bad.tasks[0].clone(); 5001]).contains("over the limit"));

    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[]);
    brake.gates.offer(Err("its id is 0".into()));
    assert_eq!(brake.starts((20, 40), &[]), [31]);
    assert_eq!(brake.notices(), "a schedule was ignored: its id is 0");
}

#[test]
fn a_switch_that_is_timed_on_another_clock_happens_at_once() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[]);
    brake.offer(Schedule { effective: Time::ZERO + Span::secs(1_800_000_000), ..schedule(5) });
    assert_eq!(brake.starts((20, 50), &[]), [25, 45]);
}

#[test]
fn a_callback_that_is_no_task_keeps_its_threads_priority() {
    let mut placed = schedule(11);
    placed.tasks[1].levels = vec![2, 5];
    let mut brake = Brake::following(placed);
    let store = brake.gates.add(Callback::subscription("", "/imu"), at(3));
    let job = brake.job_of(store, 4);
    assert_eq!((job.level, job.budget), (Some(5), None));
}

#[test]
fn a_node_knows_when_the_next_schedule_takes_over() {
    let mut brake = Brake::following(schedule(11));
    brake.poll(3);
    assert_eq!(brake.gates.next_switch(), None);
    brake.offer(Schedule { effective: at(500), ..schedule(5) });
    assert_eq!(brake.gates.next_switch(), Some(at(500)));
}

#[test]
fn a_task_that_is_not_gated_keeps_its_own_phase_and_is_still_reported() {
    let mut measured = schedule(11);
    measured.tasks[1].gated = false;
    let mut brake = Brake::following(measured);
    assert_eq!(brake.starts((3, 50), &[]), [23, 43]);
    assert_eq!(brake.jobs().len(), 2);
    assert!(!brake.gates.wants_to_hold(brake.id));
}

#[test]
fn jobs_take_their_tasks_levels_in_turn_and_its_cpus_only_while_gating_is_on() {
    let mut placed = schedule(11);
    let share = Some(CpuShare { part: 1, of: 2 });
    (placed.tasks[1].levels, placed.tasks[1].cpus) = (vec![2, 5], share);
    let mut brake = Brake::following(placed.clone());
    brake.poll(3);
    assert_eq!([11, 31].map(|start| brake.job_of(brake.id, start).level), [Some(2), Some(5)]);
    assert_eq!(brake.gates.cpus(brake.id), share);
    let budget = brake.job_of(brake.id, 51).budget.unwrap();
    assert_eq!((budget.wcet, budget.period), (placed.tasks[1].wcet, Span::millis(20)));

    brake.offer(Schedule { id: 99, gating: false, ..placed });
    assert_eq!(brake.job_of(brake.id, 71).level, None);
    assert_eq!(brake.gates.cpus(brake.id), None);
}

#[test]
fn a_task_with_no_callback_is_reported_once_the_node_has_had_two_seconds_to_start() {
    for (schedule, wanted) in
        [(schedule(11), "no timer of 20ms"), (on_data(), "no subscription to \"/imu\"")]
    {
        let mut brake = Brake::following(schedule);
        brake.gates.remove(brake.id);
        for now in 3..2003 {
            brake.gates.advance(at(now));
        }
        assert_eq!(brake.notices(), "");
        brake.gates.advance(at(2003));
        assert_eq!(brake.notices(), format!("brake was not found: the node has shown {wanted}"));
    }
}

#[test]
fn a_task_is_not_missed_while_its_node_shuts_down_or_waits_to_be_activated() {
    for is_managed in [false, true] {
        let mut brake = Brake::following(schedule(11));
        if is_managed {
            brake.gates.add_endpoint(freshness_wire::EndpointKind::Service, "/brake/change_state");
            for period in [1000, 2000] {
                brake.gates.add(Callback::timer("", ms(period)), at(0));
            }
        }
        for now in 3..9000 {
            brake.gates.advance(at(now));
            if now == if is_managed { 3 } else { 8000 } {
                brake.gates.remove(brake.id);
            }
        }
        assert_eq!(brake.notices(), "");
    }
}

#[test]
fn a_timer_that_the_schedule_takes_for_a_subscription_is_not_gated() {
    let mut brake = Brake::new(Settings::default(), None);
    brake.offer(on_data());
    assert_eq!(brake.starts((3, 50), &[]), [23, 43]);
    assert!(brake.notices().ends_with("the node and the system file disagree on its trigger"));
}
