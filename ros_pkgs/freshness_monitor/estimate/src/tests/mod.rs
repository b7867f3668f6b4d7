//! From made-up job records to the file, as the coordinator would read it.

mod inside;

use std::time::Duration;

use freshness_synth::Trigger;
use freshness_synth::usual::Usual;
use freshness_synth::{Options, Span, System, best_effort, synthesise};
use freshness_trace::Observations;
use freshness_wire::{Callback, CallbackKind, Job, Observation};

use freshness_trace::made_up::{JOBS, at, batch, job, on, publishing, thread, timer, us};

#[derive(Default)]
struct Watched(Observations);

struct Learnt {
    text: String,
    remarks: String,
}

impl Watched {
    /// `job` is given the start of each period of 20 ms.
    fn with(mut self, node: &str, callback: Callback, job: impl Fn(i64) -> Job) -> Self {
        self.0.add(batch(node, callback, 0..JOBS, job));
        self
    }

    /// A timer that reads `topic`, whose samples are stored so long into each period.
    fn with_reader(self, topic: &'static str, published: i64, stored: impl Fn(i64) -> i64) -> Self {
        self.with("/brake", on(topic), |t| job(t + stored(t), 50, &[(topic, t + published)])).with(
            "/brake",
            timer("/brake"),
            |t| job(t + 17_000, 500, &[(topic, t + published)]),
        )
    }

    fn learn(self) -> Learnt {
        self.learn_in("")
    }

    fn learn_in(self, namespace: &str) -> Learnt {
        let robot = namespace.parse().unwrap();
        let (text, remarks) =
            crate::system_file(&self.0, Duration::from_secs(20), &crate::Settings::new(2), &robot)
                .unwrap();
        Learnt { text, remarks: remarks.join("\n") }
    }
}

impl Learnt {
    fn system(&self) -> System {
        self.text.parse().unwrap_or_else(|error| panic!("{error}\n{}", self.text))
    }

    fn id(&self, name: &str) -> usize {
        let position = self.system().tasks.iter().position(|task| task.name == name);
        position.unwrap_or_else(|| panic!("no {name} in\n{}", self.text))
    }

    fn trigger(&self, name: &str) -> Trigger {
        self.system().tasks[self.id(name)].trigger.clone()
    }

    /// The usual latency of its first chain.
    fn latency(&self) -> Span {
        let system = self.system();
        let schedule = best_effort(&system, Options::default(), &mut |_| {}).schedule;
        Usual::new(&system, &schedule).latency(&system.chains[0].edges).usual
    }
}

#[test]
fn an_outlier_moves_no_offset() {
    let learn = |long_job: i64, slow_delivery: i64| {
        let length = |t| if t % 2_000_000 == 1_000_000 { long_job } else { 2_000 };
        let stored = |t| 2_200 + if t == 400_000 { slow_delivery } else { 0 };
        let stage = Watched::default().with("/stage", timer("/out"), |t| job(t, length(t), &[]));
        stage.with_reader("/out", 2_000, stored).learn()
    };
    let (steady, with_outliers) = (learn(2_000, 0), learn(15_000, 43_000));
    assert_eq!(with_outliers.latency(), steady.latency());
    assert!(steady.latency() < us(3_000));
    let (system, stage) = (with_outliers.system(), with_outliers.id("stage"));
    assert_eq!((system.tasks[stage].typical, system.tasks[stage].wcet), (us(2_000), us(15_000)));
    assert_eq!(system.edges[0].latency, us(250));

    let schedule = best_effort(&system, Options::default(), &mut |_| {}).schedule;
    assert!(schedule.wait_limit(with_outliers.id("brake")) >= Some(us(13_000)), "it is waited for");
    assert!(!steady.text.contains("max_wait"));
}

#[test]
fn queueing_for_a_shared_thread_is_no_latency() {
    let on_thread = |job| Job { thread: 7, ..job };
    let learnt = Watched::default()
        .with("/imu", timer("/imu"), |t| on_thread(job(t, 100, &[])))
        .with("/slow", on("/imu"), |t| on_thread(job(t + 200, 8_000, &[("/imu", t + 100)])))
        .with("/fast", on("/imu"), |t| on_thread(job(t + 8_300, 100, &[("/imu", t + 100)])))
        .learn();
    let system = learnt.system();
    assert!(system.edges.iter().all(|edge| edge.latency == us(100)), "{}", learnt.text);
    assert_eq!(system.executors, ["fast.thread"]);
}

#[test]
fn the_tasks_of_one_thread_share_its_executors_delay_as_their_margin() {
    for (threads, margin) in [([1, 2, 3], "margin: 1.8ms"), ([7, 7, 7], "margin: 600us")] {
        let mut watched = Watched::default();
        for ((name, thread), number) in ["/a", "/b", "/c"].into_iter().zip(threads).zip(0..) {
            watched = watched.with(name, timer(name), |t| {
                let release = t + 6_000 * number;
                Job { thread, release: at(release), ..job(release + 1_800, 1_000, &[]) }
            });
        }
        let text = watched.learn().text;
        assert!(text.contains(margin), "{text}");
    }
}

#[test]
fn a_device_gets_the_nominal_period_that_its_timers_can_follow() {
    let wobble = |t: i64| (t / 20_000 * 7 % 5 - 2) * 200;
    let frame = |t: i64| Job {
        observation: Observation::OnlyPublishing,
        ..job(t - t / 400 + wobble(t), 50, &[])
    };
    let lidar =
        Watched::default().with("/lidar", thread(CallbackKind::Publisher, 0, "/scan"), frame);
    let learnt = lidar.with_reader("/scan", 0, |_| 300).learn();
    let Trigger::Device { jitter } = learnt.trigger("lidar") else { panic!("{}", learnt.text) };
    assert!((us(300)..us(600)).contains(&jitter), "{jitter}");
    assert_eq!(learnt.system().tasks[learnt.id("lidar")].period, us(20_000));
}

#[test]
fn a_driver_that_stalls_once_keeps_its_period() {
    let stall = 1_020_000..1_052_000;
    let frame = |t: i64| job(if stall.contains(&t) { stall.end + t / 20_000 } else { t }, 50, &[]);
    let lidar =
        Watched::default().with("/lidar", thread(CallbackKind::Publisher, 0, "/scan"), frame);
    assert_eq!(lidar.learn().system().tasks[0].period, us(20_000));
}

#[test]
fn an_erratic_device_is_not_gated() {
    let frame = |t: i64| job(t + (t / 20_000).pow(3) % 12_007, 50, &[]);
    let learnt = Watched::default()
        .with("/lidar", thread(CallbackKind::Publisher, 0, "/scan"), frame)
        .learn();
    assert!(!learnt.system().tasks[0].is_gated && learnt.remarks.contains("keeps no phase"));
}

#[test]
fn a_loop_is_moved_if_it_can_be_and_is_otherwise_a_device() {
    let kinds =
        [CallbackKind::RateLoop, CallbackKind::GridLoop, CallbackKind::FreeLoop].map(|kind| {
            let read = |t| job(t + 5_000, 300, &[("/imu", t + 100)]);
            let imu = Watched::default().with("/imu", timer("/imu"), |t| job(t, 100, &[]));
            let learnt = imu.with("/base", thread(kind, 20_000, "/wheels"), read).learn();
            assert_eq!(learnt.system().edges.len(), 1);
            learnt.trigger("base")
        });
    assert_eq!(kinds, [Trigger::Loop, Trigger::Loop, Trigger::Device { jitter: us(10) }]);
}

/// Two cameras, the second so much later than the first, and a node with a callback for each.
fn two_cameras(later: i64, is_quiet: impl Fn(i64, bool) -> bool) -> Learnt {
    let mut watched = Watched::default();
    for (topic, start) in [("/left", 0), ("/right", later)] {
        let run = |t| Job {
            published_nothing: is_quiet(t, topic == "/left"),
            ..job(t + start + 200, 100, &[(topic, t + start + 100)])
        };
        watched = watched.with(topic, timer(topic), |t| job(t + start, 100, &[]));
        watched = watched.with("/fuse", publishing(on(topic), "/fused"), run);
    }
    watched.learn()
}

#[test]
fn callbacks_that_take_turns_to_publish_are_a_join_and_its_sensors_are_tied() {
    let learnt = two_cameras(7_000, |t, is_left| (t % 40_000 == 0) == is_left);
    assert!(matches!(learnt.trigger("fuse"), Trigger::Data { edges, .. } if edges.len() == 2));
    assert_eq!(learnt.system().tasks[learnt.id("right")].tied_to, Some(learnt.id("left")));
}

#[test]
fn callbacks_that_each_publish_are_no_join() {
    let learnt = two_cameras(7_000, |_, _| false);
    for task in ["fuse.on_left", "fuse.on_right"] {
        assert!(matches!(learnt.trigger(task), Trigger::Data { edges, .. } if edges.len() == 1));
    }
}

#[test]
fn sensors_that_run_together_stay_together_and_others_are_free() {
    let is_tied = |later: i64| {
        let read = |t| job(t + 15_000, 100, &[("/left", t + 100), ("/right", t + later + 100)]);
        let left = Watched::default().with("/left", timer("/left"), |t| job(t, 100, &[]));
        let both = left.with("/right", timer("/right"), |t| job(t + later, 100, &[]));
        let system = both.with("/depth", timer("/depth"), read).learn().system();
        system.tasks.iter().any(|task| task.tied_to.is_some())
    };
    assert_eq!([100, 7_000].map(is_tied), [true, false]);
}

#[test]
fn each_publisher_of_a_topic_gets_an_edge_and_its_subscription_is_never_held() {
    let learnt = Watched::default()
        .with("/planner", timer("/cmd"), |t| job(t, 100, &[]))
        .with("/joystick", timer("/cmd"), |t| job(t + 9_000, 100, &[]))
        .with("/base", on("/cmd"), |t| job(t / 2 + 200, 100, &[("/cmd", t / 2)]))
        .learn();
    let system = learnt.system();
    assert_eq!((system.edges.len(), system.tasks[learnt.id("base")].is_gated), (2, false));
}

#[test]
fn an_edge_that_is_left_out_is_named_with_its_reason() {
    let from_outside = Watched::default().with_reader("/map", 0, |_| 300).learn();
    assert!(from_outside.remarks.contains("brake reads /map, but has no edge on it: no node"));

    let unseen = |t| Job { observation: Observation::EndsUnseen, ..job(t, 0, &[]) };
    let learnt = Watched::default()
        .with("/imu", timer("/imu"), unseen)
        .with_reader("/imu", 0, |_| 300)
        .learn();
    assert!(learnt.text.contains("So it has no edges on /imu"), "{}", learnt.text);
    assert!(learnt.remarks.contains("its publisher was left out"));
}

#[test]
fn there_is_a_file_for_a_robot_with_no_schedule_and_for_one_with_no_task() {
    let mut overloaded = Watched::default().with("/imu", timer("/imu"), |t| job(t, 100, &[]));
    for node in ["/a", "/b", "/c", "/d"] {
        overloaded =
            overloaded.with(node, on("/imu"), |t| job(t + 200, 17_000, &[("/imu", t + 100)]));
    }
    let learnt = overloaded.learn();
    assert_eq!(learnt.system().edges.len(), 4);
    assert!(synthesise(&learnt.system(), Options::default(), &mut |_| {}).unwrap_err().proved);
    assert!(!learnt.remarks.contains("warning") && !learnt.text.contains("allow"));
    assert!(Watched::default().learn().text.contains("# Note: no callback could be learnt from"));
}

#[test]
fn any_name_reads_back_and_breaks_no_line() {
    let long = "ü".repeat(100);
    for name in [
        "no",
        "Off",
        "y",
        "null",
        "1e3",
        "a: b",
        "- [x]",
        "\"\\",
        "a\u{2028}b",
        "\u{feff}\u{ffff}",
        "🚗",
        &long,
    ] {
        let named = Callback { name: name.into(), ..timer("/imu") };
        let reads_from_outside = |t| job(t, 100, &[("/outside", t)]);
        let learnt = Watched::default()
            .with("/imu", named, reads_from_outside)
            .with_reader("/imu", 100, |_| 300)
            .learn();
        assert_eq!(learnt.system().edges[0].from, learnt.id(name));
        assert!(!learnt.text.contains(['\u{2028}', '\u{feff}', '\u{ffff}']));
        assert!(!learnt.text.contains(&format!(" {name}:")), "{}", learnt.text);
    }
    let broken = Callback { name: "a\nb".into(), ..timer("/imu") };
    Watched::default().with("/imu", broken, |t| job(t, 100, &[])).learn().id("a\\nb");
}

#[test]
fn a_timer_that_is_made_anew_stays_one_callback() {
    let anew = Callback { name: "timer #2".into(), ..timer("/imu") };
    let first = Watched::default().with("/imu", timer("/imu"), |t| job(t, 100, &[]));
    let both = first.with("/imu", anew, |t| job(t + JOBS * 20_000, 100, &[]));
    assert_eq!(both.0.callbacks.values().map(|seen| seen.count).collect::<Vec<_>>(), [2000]);
}

#[test]
fn a_timer_that_fires_only_when_reset_is_left_out() {
    let learnt =
        Watched::default().with("/dog", timer("/bark"), |t| job(t * 37 / 10, 100, &[])).learn();
    assert!(learnt.remarks.contains("at no steady rate"));
}

#[test]
fn work_takes_time_though_the_simulated_clock_stands_still() {
    let still = |t| Job { finish: at(t), ..job(t, 3_000, &[]) };
    let system = Watched::default().with("/imu", timer("/imu"), still).learn().system();
    assert_eq!(system.tasks[0].wcet, us(3_000));
}

#[test]
fn subscriptions_that_set_each_other_off_are_cut_apart() {
    let learnt = Watched::default()
        .with("/ping", publishing(on("/pong"), "/ping"), |t| job(t, 100, &[("/pong", t - 100)]))
        .with("/pong", publishing(on("/ping"), "/pong"), |t| {
            job(t + 200, 100, &[("/ping", t + 100)])
        })
        .learn();
    assert_eq!(learnt.system().edges.len(), 1);
    assert!(learnt.remarks.contains("it closes a loop of subscriptions"));
}

#[test]
fn a_timer_that_publishes_nothing_beside_one_that_does_is_named_with_what_it_may_read() {
    let to_bus = Callback::timer("timer #7", us(20_000));
    let imu = Watched::default().with("/imu", timer("/imu"), |t| job(t, 100, &[]));
    let mut both = imu.with_reader("/imu", 100, |_| 300);
    let mut records = batch("/brake", to_bus, 0..JOBS, |t| job(t + 900, 100, &[("/imu", t)]));
    records.header.callbacks.extend([on("/imu"), timer("/brake")]);
    both.0.add(records);
    assert!(both.learn().remarks.contains("brake.timer may read /imu, but has no edge on it"));
}

#[test]
fn what_is_learnt_from_one_robot_serves_another_and_keeps_the_shared_names() {
    let reads = |t| job(t + 5_000, 500, &[("/a/map", t + 400), ("/map", t + 400)]);
    let learnt = Watched::default()
        .with("/server", timer("/map"), |t| job(t, 400, &[]))
        .with("/a/scanner", timer("/a/map"), |t| job(t, 400, &[]))
        .with("/a/planner", timer("/a/plan"), reads)
        .with("/a/base", timer("/a/wheels"), |t| job(t + 9_000, 500, &[("/a/plan", t + 5_500)]))
        .learn_in("a");
    let topics = |namespace| {
        let edges = learnt.system().in_namespace(namespace).edges;
        let mut topics: Vec<String> = edges.into_iter().filter_map(|edge| edge.topic).collect();
        topics.sort();
        topics
    };
    assert_eq!(topics("a"), ["/a/map", "/a/plan", "/map"], "{}", learnt.text);
    assert!(topics("b").contains(&"/b/plan".to_owned()), "{}", learnt.text);
    let other = learnt.system().in_namespace("b");
    let node_of = |task| &other.tasks[learnt.id(task)].node;
    assert_eq!([node_of("planner"), node_of("server")], ["/b/planner", "/server"]);
}
