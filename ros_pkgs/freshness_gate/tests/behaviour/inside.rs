//! Data that reaches a job inside its process, and what a node says of itself.

use std::sync::Arc;

use crate::brake::*;

/// The brake's edge from the IMU, by another way than a topic.
fn through(via: Via, topic: &str, child: Option<&str>) -> Schedule {
    let mut schedule = schedule(11);
    let frames = child.map(|child| ["odom".into(), child.into()]);
    let input = &mut schedule.tasks[1].inputs[0];
    (input.via, input.topic, input.frames) = (via, topic.into(), frames);
    schedule
}

/// A brake whose input has come in time for its job at 11, and is yet to come for the one at 31.
fn at_its_second_release(schedule: Schedule, first: impl FnOnce(&mut NodeGates)) -> Brake {
    let mut brake = Brake::following(schedule);
    brake.starts((3, 10), &[]);
    first(&mut brake.gates);
    assert_eq!(brake.starts((10, 31), &[]), [11]);
    brake
}

fn is_waiting(brake: &mut Brake, now: i64) -> bool {
    matches!(brake.poll(now), Verdict::Wait(_))
}

#[test]
fn a_job_waits_for_its_producer_in_memory_and_lists_no_sample_of_it() {
    let produce = |gates: &mut NodeGates| gates.produced_in_memory("imu", at(10));
    let mut brake = at_its_second_release(through(Via::Memory, "", None), produce);
    brake.gates.produced_in_memory("another", at(31));
    assert!(is_waiting(&mut brake, 31));
    brake.gates.produced_in_memory("imu", at(33));
    assert!(!is_waiting(&mut brake, 33));
    assert_eq!(brake.job(33, ms(1), Span::ZERO).inputs, []);
}

#[test]
fn a_producer_in_the_same_node_ends_the_wait_as_it_finishes() {
    let mut schedule = through(Via::Memory, "", None);
    schedule.tasks[0].node = "/brake".into();
    let mut brake = Brake::following(schedule);
    let imu = brake.gates.add(Callback::timer("imu", ms(20)), at(3));
    brake.job_of(imu, 8);
    assert_eq!(brake.starts((8, 31), &[]), [11]);
    assert!(is_waiting(&mut brake, 31));
    brake.job_of(imu, 32);
    assert!(!is_waiting(&mut brake, 32));
    let producers = [imu, brake.id].map(|id| brake.gates.producer_in_memory(id));
    assert_eq!(producers, [Some("imu".into()), None]);
}

#[test]
fn a_job_waits_for_the_frame_that_its_edge_names_or_else_for_any() {
    for (child, waits_on) in [(Some("base"), true), (None, false)] {
        let set = |gates: &mut NodeGates| gates.transform_arrived("base", receipt(10, 1), at(10));
        let mut brake = at_its_second_release(through(Via::Tf, "/tf", child), set);
        assert!(is_waiting(&mut brake, 31));
        brake.gates.transform_arrived("wheel", receipt(32, 1), at(32));
        assert_eq!(is_waiting(&mut brake, 32), waits_on);
        brake.gates.transform_arrived("base", receipt(33, 1), at(33));
        assert!(!is_waiting(&mut brake, 33));
    }
}

#[test]
fn a_services_reply_is_listed_and_never_waited_for() {
    let mut brake = at_its_second_release(through(Via::Service, "/ask", None), |gates| {
        let input = gates.service_input("/ask");
        gates.arrived(input, receipt(10, 0), at(10));
    });
    assert!(!is_waiting(&mut brake, 31));
    assert_eq!(brake.job(31, ms(1), Span::ZERO).inputs[0].source, Source::Service);
}

#[test]
fn a_message_that_is_kept_back_arrives_when_it_is_let_through() {
    let mut brake = at_its_second_release(schedule(11), |gates| {
        let input = gates.input("/imu");
        gates.arrived(input, receipt(10, 1), at(10));
    });
    let filter = brake.gates.add(Callback::subscription("", "/imu"), at(30));
    let message @ (input, held) = (brake.gates.input("/imu"), receipt(30, 1));
    brake.gates.arriving(input, held, at(30));
    brake.gates.withdraw(input);
    assert!(is_waiting(&mut brake, 31));
    brake.gates.let_through(message, filter, Job::default(), both(35), &mut Running::default());
    assert!(!is_waiting(&mut brake, 35));
    assert_eq!(
        brake.job(35, ms(1), Span::ZERO).inputs[0].published,
        at(10),
        "it is not stored yet"
    );
}

#[test]
fn jobs_that_overlap_each_list_their_own_message_and_their_first_16_publishes() {
    let mut brake = Brake::following(on_data());
    brake.poll(3);
    let input = brake.gates.input("/imu");
    let mut jobs = [10, 11].map(|time| {
        let mut running = Running::default();
        brake.gates.arriving(input, receipt(time, 1), at(time));
        brake.gates.start_on((input, receipt(time, 1)), brake.id, both(time), &mut running);
        running
    });
    (0..20).for_each(|time| jobs[0].publish(at(time)));
    for running in &mut jobs {
        brake.gates.enter_callback(brake.id, both(12), running);
        brake.gates.finish(brake.id, both(40), running);
    }
    let seen = |job: &Job| (job.inputs.len(), job.inputs[0].published, job.publishes.len());
    assert_eq!(Vec::from_iter(brake.jobs().iter().map(seen)), [(1, at(10), 16), (1, at(11), 0)]);
}

#[test]
fn a_job_that_wakes_a_worker_is_observed_and_the_workers_job_lists_no_stored_sample() {
    let (mut brake, mut running) = (Brake::new(Settings::default(), None), Running::default());
    let worker = brake.gates.add(Callback::of_thread(CallbackKind::Publisher, Span::ZERO), at(3));
    brake.receive("/imu", 9);
    brake.gates.published_elsewhere("/command", at(9));
    let notify = Access { object: 8, kind: AccessKind::Notify, at: at(23) };
    brake.gates.start(brake.id, both(23), &mut running);
    running.access(notify);
    brake.gates.finish(brake.id, both(23), &running);
    brake.gates.start_worker(worker, both(24), &mut running);
    brake.gates.finish(worker, both(30), &running);
    let [callback, work] = brake.jobs().try_into().unwrap();
    assert_eq!((callback.observation, callback.accesses), (Observation::Observed, vec![notify]));
    assert_eq!((&*work.task, work.start, work.inputs), ("worker #2", at(24), vec![]));
}

#[test]
fn a_node_takes_the_task_of_its_name_whose_topic_it_publishes() {
    let mut schedule = schedule(11);
    for (task, topic) in schedule.tasks.iter_mut().zip(["/left", "/right"]) {
        (task.node, task.outputs) = ("/stage".into(), vec![topic.into()]);
        task.inputs.iter_mut().for_each(|input| input.awaited = false);
    }
    let (writer, _reader) = journal::new();
    let mut gates = NodeGates::new("/stage_55d0c8a3e2b0", 1, Settings::default(), writer);
    let timer = gates.add(Callback::timer("", ms(20)), at(0));
    gates.offer(Ok(Arc::new(schedule)));
    gates.advance(at(0));
    assert_eq!(gates.next_due(timer), Some(at(8)));
    gates.add_endpoint(EndpointKind::Publisher, "/right");
    assert_eq!(gates.next_due(timer), Some(at(11)));
}

#[test]
fn endpoints_are_sent_when_they_change_and_repeated_by_a_node_that_runs_no_job() {
    let mut brake = Brake::new(Settings::default(), None);
    let count = |batches: Vec<Batch>| batches.last().map(|batch| batch.header.endpoints.len());
    for topic in ["/command", "/command", "/status"] {
        brake.gates.add_endpoint(EndpointKind::Publisher, topic);
    }
    brake.poll(3);
    assert_eq!(count(brake.reader.drain()), Some(2));
    brake.gates.remove_endpoint(EndpointKind::Publisher, "/command");
    brake.gates.remove_endpoint(EndpointKind::Publisher, "/status");
    brake.poll(4);
    assert_eq!(count(brake.reader.drain()), Some(1));
    brake.job_of(brake.id, 23);
    assert_eq!(count(brake.reader.drain()), Some(0));
    let reminder = std::iter::repeat_with(|| brake.reader.wait().unwrap()).find_map(count);
    assert_eq!(reminder, Some(1));
}

#[test]
fn an_intermittent_task_leaves_the_header_at_once_and_is_not_missed() {
    let mut schedule = schedule(11);
    schedule.tasks[1].is_intermittent = true;
    let mut brake = Brake::following(schedule);
    brake.starts((3, 3000), &[]);
    brake.gates.remove(brake.id);
    let header = brake.reader.drain().pop().unwrap().header;
    assert_eq!((header.callbacks, header.notices), (vec![], vec![]));
}

#[test]
fn a_node_expects_a_loop_that_it_has_had_or_that_the_schedule_gives_it() {
    let mut schedule = schedule(11);
    schedule.tasks[1].kind = TaskKind::Loop;
    let mut brake = Brake::following(schedule);
    brake.poll(3);
    let expected = |gates: &NodeGates| [20, 50].map(|period| gates.expects_loop(ms(period)));
    let own = brake.gates.add(Callback::of_thread(CallbackKind::RateLoop, ms(50)), at(3));
    assert_eq!(expected(&brake.gates), [true, false]);
    brake.gates.remove(own);
    assert_eq!(expected(&brake.gates), [true, true]);
}
