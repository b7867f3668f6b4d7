//! Data that passes inside a process, and what is no part of the robot.

use freshness_synth::Via;
use freshness_trace::made_up::{accessing, locking};
use freshness_wire::{AccessKind, Endpoint, EndpointKind, Sample, Source};

use super::*;
use crate::{Ends, Model, Purpose, Settings};

const MAP_LOCK: u64 = 7;

impl Watched {
    /// All that is added so is in one process.
    fn with_own(mut self, node: &str, callback: Callback, job: impl Fn(i64) -> Job) -> Self {
        let mut batch = batch(node, callback, 0..JOBS, job);
        batch.header.process = 1;
        let earlier = self.0.nodes.get(&(node.into(), 0)).map(|node| node.callbacks.clone());
        batch.header.callbacks.extend(earlier.into_iter().flatten());
        self.0.add(batch);
        self
    }

    fn with_endpoint(mut self, node: &str, kind: EndpointKind, name: &str) -> Self {
        let endpoint = Endpoint { name: name.into(), kind, message_type: String::new() };
        self.0.nodes.get_mut(&(node.into(), 0)).unwrap().endpoints.push(endpoint);
        self
    }

    fn model(&self, settings: &Settings) -> Model {
        Model::of(&self.0, settings, Purpose::Gating)
    }

    /// The tasks of each chain, with a space between them.
    fn chains(&self, settings: &Settings) -> Vec<String> {
        let model = self.model(settings);
        let path = |chain: &crate::Chain| {
            Vec::from_iter(model.tasks_along(&chain.edges).map(|id| &*model.tasks[id].name))
        };
        model.chains.iter().map(|chain| path(chain).join(" ")).collect()
    }
}

fn scanner() -> Watched {
    Watched::default().with("/scanner", timer("/scan"), |t| job(t, 100, &[]))
}

fn scan(t: i64) -> [(&'static str, i64); 1] {
    [("/scan", t + 100)]
}

/// A mapper that publishes nothing, and a controller in its process that takes this lock.
fn mapper_and_controller(lock: u64) -> Watched {
    scanner()
        .with_own("/mapper", on("/scan"), |t| locking(job(t + 300, 900, &scan(t)), MAP_LOCK))
        .with_own("/controller", timer("/cmd_vel"), |t| locking(job(t + 9_000, 500, &[]), lock))
        .with("/base", on("/cmd_vel"), |t| job(t + 9_700, 50, &[("/cmd_vel", t + 9_500)]))
}

#[test]
fn a_shared_lock_is_an_edge_that_leads_towards_the_command() {
    let watched = mapper_and_controller(MAP_LOCK);
    assert_eq!(watched.chains(&Settings::new(2)), ["scanner mapper controller base"]);
    let learnt = watched.learn();
    assert!(learnt.text.contains("{from: mapper, to: controller, via: memory"), "{}", learnt.text);
    assert!(learnt.latency() < us(3_000));
}

#[test]
fn a_result_that_nobody_is_seen_to_use_is_a_missing_link_and_its_task_is_not_gated() {
    let watched = mapper_and_controller(MAP_LOCK + 1);
    let model = watched.model(&Settings::new(2));
    assert_eq!(
        model.missing_links(&model.chains[0].edges),
        ["mapper reads /scan, and nothing shows who uses its result"]
    );
    let learnt = watched.learn();
    assert!(!learnt.system().tasks[learnt.id("scanner")].is_gated, "{}", learnt.text);
}

#[test]
fn chains_begin_and_end_where_the_user_says() {
    let chains = |from: &[&str], to: &[&str]| {
        let [from, to] = [from, to].map(|names| names.iter().map(|&name| name.into()).collect());
        let settings = Settings { ends: Ends { from, to }, ..Settings::new(2) };
        mapper_and_controller(MAP_LOCK).chains(&settings)
    };
    assert_eq!(chains(&["/mapper"], &[]), ["mapper controller base"]);
    assert_eq!(chains(&["scan"], &["controller"]), ["scanner mapper controller"]);
}

#[test]
fn a_worker_is_run_by_the_callback_that_wakes_it() {
    let notifies = |t| accessing(job(t + 300, 20, &scan(t)), AccessKind::Notify, 3, t + 310);
    let works = |t| accessing(job(t + 400, 8_000, &[]), AccessKind::Wake, 3, t + 310);
    let watched = scanner().with("/planner", on("/scan"), notifies);
    let watched = watched.with("/planner", thread(CallbackKind::Worker, 0, "/cmd_vel"), works);
    assert_eq!(watched.chains(&Settings::new(2)), ["scanner planner.on_scan planner.cmd_vel"]);
}

#[test]
fn a_service_is_an_edge_only_if_it_is_asked_again_and_again() {
    let edges = |replied: fn(i64) -> i64| {
        let asks = |t| {
            let mut job = job(t + 9_000, 900, &[("/estimate", replied(t))]);
            job.inputs[0].source = Source::Service;
            job
        };
        let watched = scanner()
            .with("/estimator", on("/scan"), |t| job(t + 300, 900, &scan(t)))
            .with_endpoint("/estimator", EndpointKind::Service, "/estimate")
            .with("/controller", timer("/cmd_vel"), asks);
        Vec::from_iter(watched.model(&Settings::new(2)).edges.iter().map(|edge| edge.via))
    };
    assert_eq!(edges(|t| t + 9_500), [Via::Service, Via::Topic]);
    assert_eq!(edges(|_| 0), [Via::Topic]);
}

/// The odometry publishes 5 ms into each period, and a job needs a transform for this instant.
fn needing(mut job: Job, t: i64, needed: i64) -> Job {
    let published = at(t + 5_100);
    job.inputs.push(Sample {
        topic: "/tf".into(),
        source: Source::Tf,
        frames: Some(["odom".into(), "base".into()]),
        needed: at(needed),
        published,
        received: published,
        ..Sample::default()
    });
    job
}

#[test]
fn a_scan_that_is_held_for_its_transform_has_that_placed_just_after_it() {
    // Every third job answers a request for a later scan too.
    let needed = |t| t + if t % 60_000 == 0 { 5_000 } else { 2_100 };
    let passed = |t| locking(needing(job(t + 5_200, 50, &scan(t)), t, needed(t)), MAP_LOCK);
    let learnt = scanner()
        .with("/odometry", timer("/tf"), |t| job(t + 5_000, 100, &[]))
        .with("/mapper", on("/scan"), passed)
        .with("/mapper", timer("/cmd_vel"), |t| locking(job(t + 15_000, 500, &scan(t)), MAP_LOCK))
        .learn();
    assert!(
        learnt.text.contains("/scan, tf_wait: {from: odometry, ahead: 2ms}"),
        "{}",
        learnt.text
    );
    assert!((us(2_500)..us(4_500)).contains(&learnt.latency()), "{}", learnt.latency());
}

#[test]
fn a_sleep_for_a_transform_is_no_work_and_makes_no_device() {
    let sleeps = |t| Job {
        awaited: us(10_000),
        tf_poll: us(10_050),
        ..needing(job(t, 10_400, &[]), t, t + 50)
    };
    let learnt = Watched::default()
        .with("/odometry", timer("/tf"), |t| job(t + 5_000, 100, &[]))
        .with("/controller", timer("/cmd_vel"), sleeps)
        .learn();
    let (system, controller) = (learnt.system(), learnt.id("controller"));
    assert_eq!(learnt.trigger("controller"), Trigger::Timer);
    assert_eq!(system.tasks[controller].typical, us(400));
    assert!(learnt.text.contains("{from: odometry, ahead: 100us, poll: 10ms}"), "{}", learnt.text);
}

#[test]
fn heartbeats_and_their_watchdogs_make_no_task_and_no_edge() {
    let mut watched = mapper_and_controller(MAP_LOCK);
    for node in ["/mapper", "/controller"] {
        let heartbeat = Callback { name: "timer #5".into(), ..timer("/bond") };
        let watchdog = Callback::timer("timer #6", Span::secs(2));
        let stores = Callback::subscription("on /bond #7", "/bond");
        watched = watched.with_own(node, heartbeat, |t| job(t + 12_000, 50, &[("/bond", t)]));
        watched = watched.with_own(node, watchdog, |t| job(t * 100, 1, &[]));
        watched = watched.with_own(node, stores, |t| job(t + 12_200, 5, &[("/bond", t + 12_050)]));
    }
    assert_eq!(watched.learn().text, mapper_and_controller(MAP_LOCK).learn().text);
}

#[test]
fn nothing_is_gated_on_a_robot_that_gave_no_command() {
    let idle = |t| Job { published_nothing: true, ..job(t + 9_000, 5, &scan(t)) };
    let learnt = scanner()
        .with("/smoother", Callback::timer("timer #1", us(20_000)), idle)
        .with_endpoint("/smoother", EndpointKind::Publisher, "/cmd_vel")
        .with("/base", timer("/odom"), |t| job(t + 3_000, 100, &[]))
        .with_endpoint("/base", EndpointKind::Subscription, "/cmd_vel")
        .learn();
    assert!(learnt.remarks.contains("the robot looks idle"), "{}", learnt.remarks);
    assert!(learnt.system().tasks.iter().all(|task| !task.is_gated), "{}", learnt.text);
}

#[test]
fn nodes_that_share_a_name_are_told_apart_alike_at_every_start() {
    let learn = |instances: [u64; 2]| {
        let mut watched = scanner();
        let stages = [("/scan", 100, "/map", 5_000), ("/map", 5_100, "/cmd_vel", 12_000)];
        for ((input, sent, output, start), instance) in stages.into_iter().zip(instances) {
            let reads = |t| job(t + start, 100, &[(input, t + sent)]);
            let mut batch = batch("/stage", timer(output), 0..JOBS, reads);
            batch.header.instance = instance;
            watched.0.add(batch);
        }
        watched.learn()
    };
    let learnt = learn([1, 2]);
    assert_eq!(learnt.system().chains[0].edges.len(), 2, "{}", learnt.text);
    assert_eq!(learnt.text, learn([2, 1]).text);
}
