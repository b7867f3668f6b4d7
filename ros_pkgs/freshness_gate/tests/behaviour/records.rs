//! What a node reports of its jobs.

use crate::brake::*;

#[test]
fn records_that_nobody_collects_are_dropped_and_leave_a_gap() {
    let mut brake = Brake::following(schedule(11));
    assert_eq!(brake.starts((3, 400_000), &[]).len(), 20_000);
    assert!(brake.jobs().len() < 20_000);
    brake.starts((400_000, 400_020), &[]);
    assert_eq!(brake.reader.drain()[0].first_sequence, 20_000);
}

#[test]
fn a_sample_that_a_job_fetched_is_still_what_later_jobs_read() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 20), &[]);
    let input = brake.gates.input("/imu");
    brake.gates.polled(input, receipt(10, 1), at(10));
    assert_eq!(brake.starts((20, 40), &[]), [31]);
    assert_eq!(brake.jobs()[1].inputs[0].published, at(10));
}

#[test]
fn a_timer_reads_each_publishers_newest_sample_and_a_subscription_only_its_own() {
    for (schedule, read) in [(schedule(11), vec![(2, 6), (1, 7)]), (on_data(), vec![(1, 7)])] {
        let mut brake = Brake::following(schedule);
        brake.starts((3, 5), &[]);
        let input = brake.gates.input("/imu");
        for (time, publisher) in [(5, 1), (6, 2), (7, 1)] {
            brake.gates.arrived(input, receipt(time, publisher), at(time));
        }
        let source = if read.len() == 1 { Source::Stored } else { Source::Declared };
        let sample = |&(publisher, time)| Sample {
            source,
            ..Sample::new("/imu".into(), receipt(time, publisher))
        };
        let job = brake.job(11, ms(1), Span::ZERO);
        assert_eq!(job.inputs, Vec::from_iter(read.iter().map(sample)));
    }
}

#[test]
fn a_job_does_not_read_a_sample_whose_callback_is_still_running() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 5), &[]);
    let input = brake.gates.input("/imu");
    let read = |brake: &mut Brake, start| {
        let job = brake.job(start, ms(1), Span::ZERO);
        Vec::from_iter(job.inputs.iter().map(|sample| sample.published))
    };
    for (published, before) in [(10, vec![]), (50, vec![at(10)])] {
        brake.gates.arriving(input, receipt(published, 1), at(published));
        assert_eq!(read(&mut brake, published + 1), before);
        brake.gates.stored(input, receipt(published, 1));
        assert_eq!(read(&mut brake, published + 21), [at(published)]);
    }
}

#[test]
fn a_job_is_unobserved_if_its_output_is_published_outside_it() {
    let mut named = schedule(11);
    named.tasks[1].outputs = vec!["/command".into()];
    let mut brake = Brake::following(named);
    brake.gates.published_elsewhere("/status", at(3));
    assert_eq!(brake.job(11, ms(1), Span::ZERO).observation, Observation::Observed);
    brake.gates.published_elsewhere("/command", at(20));
    let job = brake.job(31, ms(1), Span::ZERO);
    assert_eq!((job.observation, job.finish), (Observation::WorksElsewhere, job.start));
}

#[test]
fn an_instant_job_that_publishes_nothing_is_unobserved_beside_a_thread_that_does() {
    let mut brake = Brake::following(schedule(11));
    brake.starts((3, 5), &[]);
    brake.gates.published_elsewhere("/command", at(5));
    let jobs = [(11, 249), (31, 250), (3011, 20)]
        .map(|(start, micros)| brake.job(start, Span::micros(micros), Span::ZERO));
    let expected = [Observation::WorksElsewhere, Observation::Observed, Observation::Observed];
    assert_eq!(jobs.map(|job| job.observation), expected);
}

#[test]
fn a_record_has_its_tasks_name_and_the_times_of_both_clocks() {
    let mut brake = Brake::following(schedule(11));
    let (now, mut running) =
        (|ros, system| Now { ros: at(ros), system: at(system) }, Running::default());
    brake.poll(3);
    brake.gates.start(brake.id, now(11, 911), &mut running);
    brake.gates.enter_callback(brake.id, now(12, 912), &mut running);
    brake.gates.finish(brake.id, now(14, 914), &running);
    let batch = brake.reader.drain().pop().unwrap();
    let Header { node, instance, schedule_id, .. } = batch.header;
    assert_eq!((node.as_str(), instance, schedule_id), ("/brake", 7, schedule(11).id));
    let job = &batch.jobs[0];
    assert_eq!(&*job.task, "brake");
    let times = [job.release, job.start, job.finish, job.system_start, job.system_finish];
    assert_eq!(times, [11, 12, 14, 912, 914].map(at));
}

#[test]
fn a_job_whose_end_was_not_seen_is_given_no_length() {
    let (mut brake, mut running) = (Brake::following(schedule(11)), Running::default());
    brake.poll(3);
    brake.gates.start(brake.id, both(11), &mut running);
    (running.job.observation, running.job.blocked) = (Observation::EndsUnseen, ms(2));
    brake.gates.finish(brake.id, both(15), &running);
    let job = brake.jobs().pop().unwrap();
    assert_eq!((job.finish, job.system_finish, job.blocked), (at(11), at(11), Span::ZERO));
}

#[test]
fn callbacks_that_are_no_task_are_named_and_reported_whether_or_not_the_robot_is_gated() {
    let mut brake = Brake::new(Settings::default(), None);
    let timer = brake.gates.add(Callback::timer("", ms(500)), at(3));
    let subscription = brake.gates.add(Callback::subscription("", "/map"), at(3));
    let reported = |brake: &mut Brake| {
        for id in [brake.id, timer, subscription] {
            brake.job_of(id, 11);
        }
        Vec::from_iter(brake.jobs().iter().map(|job| job.task.to_string()))
    };
    assert_eq!(reported(&mut brake), ["brake", "timer #2", "on /map #3"]);
    brake.offer(schedule(11));
    assert_eq!(reported(&mut brake), ["brake", "timer #2", "on /map #3"]);
}

#[test]
fn a_job_lists_all_that_its_node_has_stored_and_marks_what_a_system_file_declares() {
    let automatic = Schedule { is_automatic: true, ..schedule(11) };
    for (schedule, imu) in [
        (Some(schedule(11)), Source::Declared),
        (Some(automatic), Source::Stored),
        (None, Source::Stored),
    ] {
        let mut brake = Brake::new(Settings::default(), schedule);
        brake.receive("/imu", 9);
        brake.receive("/map", 10);
        let job = brake.job(11, ms(1), Span::ZERO);
        let read = Vec::from_iter(job.inputs.iter().map(|sample| (&*sample.topic, sample.source)));
        assert_eq!(read, [("/imu", imu), ("/map", Source::Stored)]);
    }
    let mut brake = Brake::following(schedule(11));
    brake.poll(3);
    let inputs = ["/imu", "/map"].map(|topic| brake.gates.input(topic));
    assert_eq!(inputs.map(|input| brake.gates.reads(brake.id, input)), [true, false]);
}

#[test]
fn a_sample_that_a_job_fetches_replaces_only_that_publishers_on_that_topic() {
    let (mut brake, mut running) = (Brake::new(Settings::default(), None), Running::default());
    let [imu, map] = ["/imu", "/map"].map(|topic| brake.gates.input(topic));
    for (input, time, publisher) in [(imu, 5, 1), (imu, 6, 2), (map, 7, 1)] {
        brake.gates.arrived(input, receipt(time, publisher), at(time));
    }
    brake.gates.start(brake.id, both(23), &mut running);
    brake.gates.polled(imu, receipt(22, 1), at(22));
    brake.gates.read_newest(imu, &mut running);
    brake.gates.finish(brake.id, both(24), &running);
    let read = Vec::from_iter(brake.jobs()[0].inputs.iter().map(|sample| sample.published));
    assert_eq!(read, [6, 7, 22].map(at));
}

#[test]
fn a_sample_that_was_forgotten_is_read_by_no_job() {
    let mut brake = Brake::following(schedule(11));
    brake.receive("/imu", 9);
    let input = brake.gates.input("/imu");
    brake.gates.forget(input);
    assert_eq!(brake.job(11, ms(1), Span::ZERO).inputs, []);
}

#[test]
fn a_new_publisher_pushes_out_the_oldest_of_32_and_any_that_has_been_silent_for_a_minute() {
    let publishers_read = |samples: &[(i64, u64)]| {
        let mut brake = Brake::new(Settings::default(), None);
        let input = brake.gates.input("/tf");
        for &(time, publisher) in samples {
            brake.gates.arrived(input, receipt(time, publisher), at(time));
        }
        let job = brake.job(70_000, ms(1), Span::ZERO);
        Vec::from_iter(job.inputs.iter().map(|sample| sample.publisher))
    };
    let crowd = Vec::from_iter((1..=40).map(|publisher| (5, publisher)));
    assert_eq!(publishers_read(&crowd), Vec::from_iter(9..=40));
    assert_eq!(publishers_read(&[(5, 1), (6, 2), (60_005, 3)]), [2, 3]);
}

#[test]
fn a_callback_lists_each_topic_that_it_publishes_once_and_no_more_than_64() {
    let mut brake = Brake::following(schedule(11));
    let topics = Vec::from_iter((0..70).map(|number| format!("/out{number}")));
    for topic in &topics {
        brake.gates.published(brake.id, topic, || at(0));
        brake.gates.published(brake.id, topic, || at(0));
    }
    brake.job_of(brake.id, 11);
    assert_eq!(brake.reader.drain().pop().unwrap().header.callbacks[0].outputs, topics[..64]);
}

#[test]
fn a_callback_that_publishes_its_own_output_is_observed_though_a_thread_publishes_that_too() {
    let mut named = schedule(11);
    named.tasks[1].outputs = vec!["/command".into()];
    let mut brake = Brake::following(named);
    brake.gates.published(brake.id, "/command", || at(0));
    brake.gates.published_elsewhere("/command", at(5));
    assert_eq!(brake.job(11, Span::micros(20), Span::ZERO).observation, Observation::Observed);
}

#[test]
fn a_callback_that_only_wakes_a_thread_is_unobserved() {
    let mut brake = Brake::following(schedule(11));
    brake.gates.only_wakes_a_thread(brake.id, true);
    assert_eq!(brake.job(11, ms(1), Span::ZERO).observation, Observation::WorksElsewhere);
}

#[test]
fn a_slow_timer_is_unobserved_for_three_of_its_periods_after_a_thread_has_published() {
    let mut brake = Brake::new(Settings::default(), None);
    brake.gates.set_period(brake.id, ms(1000));
    brake.gates.published_elsewhere("/command", at(5));
    let observations =
        [3004, 3005].map(|start| brake.job(start, Span::ZERO, Span::ZERO).observation);
    assert_eq!(observations, [Observation::WorksElsewhere, Observation::Observed]);
}

#[test]
fn blocked_time_is_measured_only_after_a_long_job_on_real_time() {
    let is_measured = |schedule, micros, is_simulated| {
        let mut brake = Brake::following(schedule);
        brake.gates.set_simulated(is_simulated, at(3));
        brake.job(11, Span::micros(micros), Span::ZERO);
        brake.job_of(brake.id, 31).wants_blocked_time
    };
    assert!(is_measured(schedule(11), 1000, false));
    assert!(!is_measured(schedule(11), 999, false));
    assert!(!is_measured(schedule(11), 1000, true));
    assert!(is_measured(on_data(), 1000, false));
}

#[test]
fn the_header_gives_each_callback_the_name_that_its_records_have() {
    let mut brake = Brake::new(Settings::default(), None);
    let unnamed = brake.gates.add(Callback::timer("", ms(50)), at(3));
    brake.job_of(unnamed, 53);
    let batch = brake.reader.drain().pop().unwrap();
    assert_eq!(batch.header.callbacks[1].name, "timer #2");
    assert_eq!(*batch.jobs[0].task, *"timer #2");
}

#[test]
fn the_warnings_of_a_node_that_has_gone_are_not_repeated() {
    let (writer, mut reader) = journal::new();
    let mut gone = NodeGates::new("/gone", 1, Settings::default(), writer.clone());
    gone.notice("subject", Some("a warning"));
    gone.advance(at(1));
    reader.drain();
    drop(gone);
    let mut other = NodeGates::new("/other", 2, Settings::default(), writer);
    other.advance(at(1));
    let batches = reader.wait().unwrap();
    assert_eq!(Vec::from_iter(batches.iter().map(|batch| batch.header.node.as_str())), ["/other"]);
}
