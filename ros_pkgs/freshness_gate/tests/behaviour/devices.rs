//! Timers that follow a device, with the phases passed round as an agent would.

use std::sync::Arc;

use crate::brake::*;
use crate::clocks::*;

const STEP: Span = Span::micros(250);
const OFFSET: Span = Span::millis(4);

/// A planner that reads a LiDAR, and a logger at half the rate that only follows it.
fn schedule() -> Schedule {
    let task = |name, period, offset| Task {
        follows: Some("lidar".into()),
        ..Task::timer(name, Cadence::fixed(ms(period), offset, offset))
    };
    let input = Input {
        producer: "lidar".into(),
        topic: "/scan".into(),
        awaited: true,
        settle: OFFSET,
        ..Input::default()
    };
    let lidar = Task {
        kind: TaskKind::Device,
        gated: false,
        outputs: vec!["/scan".into()],
        ..task("lidar", 100, ms(0))
    };
    let planner = Task { inputs: vec![input], ..task("planner", 100, OFFSET) };
    let tasks = vec![lidar, planner, task("logger", 200, ms(30))];
    Schedule { id: 1, gating: true, tasks, ..Schedule::default() }
}

struct Node {
    gates: NodeGates,
    reader: journal::Reader,
    id: CallbackId,
    jobs: Vec<Job>,
}

struct Robot {
    /// The planner, the logger, and the LiDAR's driver if that has a gate.
    nodes: Vec<Node>,
    now: Time,
    reported: Vec<Phase>,
    /// Its timer is cancelled.
    is_planner_idle: bool,
}

impl Robot {
    fn new(has_driver: bool) -> Self {
        let schedule = Arc::new(schedule());
        assert_eq!(schedule.validate(), Ok(()));
        let mut callbacks = vec![
            ("/planner", Callback::timer("", ms(100))),
            ("/logger", Callback::timer("", ms(200))),
        ];
        if has_driver {
            callbacks.push(("/lidar", Callback::of_thread(CallbackKind::Publisher, ms(0))));
        }
        let node = |(name, callback)| {
            let (writer, reader) = journal::new();
            let mut gates = NodeGates::new(name, 1, Settings::default(), writer);
            gates.offer(Ok(schedule.clone()));
            let id = gates.add(callback, START);
            Node { gates, reader, id, jobs: Vec::new() }
        };
        Self {
            nodes: callbacks.into_iter().map(node).collect(),
            now: START,
            reported: Vec::new(),
            is_planner_idle: false,
        }
    }

    fn run(&mut self, frames: &[Frame], length: Span) {
        let end = self.now + length;
        let mut frames = frames.iter().filter(|frame| frame.published > end - length).peekable();
        while self.now < end {
            self.now = self.now + STEP;
            for node in &mut self.nodes {
                node.gates.advance(self.now);
            }
            if let Some(frame) = frames.next_if(|frame| frame.published <= self.now) {
                self.publish(frame.published);
            }
            for node in &mut self.nodes[self.is_planner_idle.into()..2] {
                node.run_if_due(self.now);
            }
            if (self.now - START).modulo(ms(93)) == Span::ZERO {
                self.pass_on_phases();
            }
        }
        self.pass_on_phases();
    }

    fn publish(&mut self, published: Time) {
        if let Some(driver) = self.nodes.get_mut(2) {
            driver.gates.published(driver.id, "/scan", || published);
        }
        let planner = &mut self.nodes[0].gates;
        let (scan, receipt) = (planner.input("/scan"), Receipt { published, ..Receipt::default() });
        planner.arrived(scan, receipt, self.now);
    }

    fn pass_on_phases(&mut self) {
        let known = self.reported.len();
        for node in &mut self.nodes {
            for batch in node.reader.drain() {
                node.jobs.extend(batch.jobs);
                self.reported.extend(batch.phases);
            }
        }
        for node in &mut self.nodes {
            for phase in &self.reported[known..] {
                node.gates.offer_phase(phase);
            }
        }
    }

    fn jobs_since(&self, node: usize, seconds: i64) -> Vec<&Job> {
        let jobs = self.nodes[node].jobs.iter();
        jobs.filter(|job| job.start > START + Span::secs(seconds)).collect()
    }
}

impl Node {
    fn run_if_due(&mut self, time: Time) {
        if matches!(self.gates.poll(self.id, time), Verdict::Due { .. }) {
            let (now, mut running) = (Now { ros: time, system: time }, Running::default());
            self.gates.start(self.id, now, &mut running);
            self.gates.finish(self.id, now, &running);
        }
    }
}

#[track_caller]
fn assert_each_scan_is_read_at_once(jobs: &[&Job]) {
    assert!(jobs.len() > 10);
    for pair in jobs.windows(2) {
        let (job, read) = (pair[1], pair[1].inputs[0].published);
        assert!(job.gated && !job.input_missing, "{job:?}");
        assert!(job.start - read <= OFFSET + ms(8), "{job:?}");
        assert!((read - pair[0].inputs[0].published - ms(100)).abs() < ms(15), "{job:?}");
    }
}

#[test]
fn a_timer_keeps_to_a_drifting_device_whether_or_not_its_driver_has_a_gate() {
    for (seed, has_driver) in [(1, false), (2, true), (3, false), (4, true)] {
        let mut robot = Robot::new(has_driver);
        robot.run(&hokuyo(seed, 1000), Span::secs(90));
        assert_each_scan_is_read_at_once(&robot.jobs_since(0, 3));
        let last = &robot.reported[robot.reported.len() - 50..];
        assert!(last.iter().all(|phase| (phase.rank == 0) == has_driver), "one speaks for all");
    }
}

#[test]
fn a_node_that_never_sees_the_device_follows_it_too() {
    let (mut robot, frames) = (Robot::new(false), hokuyo(5, 700));
    robot.run(&frames, Span::secs(60));
    let jobs = robot.jobs_since(1, 3);
    let frame_of = |job: &Job| frames[frames.partition_point(|frame| frame.due < job.start) - 1];
    for pair in jobs.windows(2) {
        assert!((pair[1].start - frame_of(pair[1]).due - ms(30)).abs() < ms(3));
        assert_eq!(frame_of(pair[1]).number - frame_of(pair[0]).number, 2);
    }
}

#[test]
fn a_follower_takes_a_faster_devices_rate_and_keeps_its_own_after_a_slower_one() {
    for (period, jobs, released) in
        [(98_200, 204, 204), (101_800, 200, 196), (97_000, 200, 0), (103_000, 200, 0)]
    {
        let mut robot = Robot::new(true);
        robot.run(&steady(6, START, Span::micros(period), Span::ZERO, 300), Span::secs(25));
        let all = robot.jobs_since(0, 5);
        assert!(all.len().abs_diff(jobs) <= 1, "{period}");
        assert!(all.iter().filter(|job| job.gated).count().abs_diff(released) <= 1, "{period}");
    }
}

#[test]
fn a_device_that_stops_is_let_go_and_found_again_and_no_job_is_lost() {
    let mut robot = Robot::new(true);
    robot.run(&hokuyo(7, 50), Span::secs(10));
    assert!(robot.jobs_since(0, 7).iter().all(|job| !job.gated));
    robot.run(&steady(8, robot.now, ms(100), ms(1), 100), Span::secs(10));
    assert_each_scan_is_read_at_once(&robot.jobs_since(0, 13));
    assert!((200..=203).contains(&robot.jobs_since(0, 0).len()));
}

#[test]
fn a_device_is_found_again_after_a_step_of_the_clock() {
    for step in [Span::secs(5) + ms(37), -Span::secs(5) - ms(37)] {
        let mut robot = Robot::new(true);
        robot.run(&hokuyo(9, 100), Span::secs(10));
        robot.now = robot.now + step;
        robot.nodes[0].jobs.clear();
        robot.run(&steady(9, robot.now, ms(100), ms(1), 100), Span::secs(10));
        let jobs = robot.jobs_since(0, 0);
        assert!(jobs.len() >= 99, "{step}");
        assert_each_scan_is_read_at_once(&jobs[30..]);
    }
}

#[test]
fn a_timer_that_has_been_idle_while_its_device_wandered_runs_on_at_its_rate() {
    for period in [99_700, 100_300] {
        let mut robot = Robot::new(true);
        robot.run(&steady(10, START, ms(100), Span::ZERO, 50), Span::secs(5));
        let frames = steady(10, START + ms(4_900), Span::micros(period), Span::ZERO, 1_300);
        robot.is_planner_idle = true;
        robot.run(&frames, Span::secs(120));
        robot.is_planner_idle = false;
        let Node { gates, id, .. } = &mut robot.nodes[0];
        gates.reset(*id, robot.now);
        robot.run(&frames, Span::secs(5));
        for pair in robot.jobs_since(0, 125).windows(2) {
            let interval = pair[1].start - pair[0].start;
            assert!((ms(49)..ms(102)).contains(&interval), "{period}: {interval}");
        }
        assert_each_scan_is_read_at_once(&robot.jobs_since(0, 127));
    }
}

#[test]
fn an_erratic_device_leaves_its_followers_as_they_are() {
    let frame = |published| Frame { number: 0, due: published, published };
    let halved = neato(1, 280).into_iter().map(|time| frame(START + (time - START) * 5 / 11));
    let mut robot = Robot::new(true);
    robot.run(&halved.collect::<Vec<_>>(), Span::secs(20));
    for (job, number) in robot.jobs_since(0, 0).iter().zip(1..) {
        assert_eq!((job.gated, job.start), (false, START + ms(100) * number));
    }
}

#[test]
fn a_phase_that_would_change_a_rate_or_is_absurd_is_not_followed() {
    let sound = Phase {
        device: "lidar".into(),
        lock: Lock::Locked,
        time: START,
        cycle: 5,
        period: ms(100),
        ..Phase::default()
    };
    let is_followed = |phase: Phase| {
        let Node { mut gates, id, .. } = Robot::new(false).nodes.remove(0);
        gates.advance(START);
        gates.offer_phase(&phase);
        gates.is_held(id)
    };
    assert!(is_followed(sound.clone()));
    for absurd in [
        Phase { period: ms(103), ..sound.clone() },
        Phase { period: ms(0), ..sound.clone() },
        Phase { cycle: i64::MAX, ..sound.clone() },
        Phase { cycle: -1, ..sound.clone() },
        Phase { time: Time::from_nanos(i64::MAX), ..sound.clone() },
        Phase { device: "another".into(), ..sound.clone() },
    ] {
        assert!(!is_followed(absurd.clone()), "{absurd:?}");
    }
}

#[test]
fn a_schedule_may_only_follow_what_it_lists_as_a_device() {
    let mut schedule = schedule();
    schedule.tasks[2].follows = Some("planner".into());
    let error = ScheduleError::UnknownDevice("logger".into(), "planner".into());
    assert_eq!(schedule.validate(), Err(error));
}

#[test]
fn phases_that_jump_about_cannot_starve_a_timer() {
    for (cycles, shift) in [(-1_000_000, 0), (1_000_000, 0), (0, 20), (0, -20)] {
        let mut node = Robot::new(false).nodes.remove(0);
        for tick in 0..10_000 {
            let (now, number) = (START + ms(tick), tick / 100);
            node.gates.advance(now);
            if tick % 100 == 0 {
                let cycle = 1_000_000_000 + number * (1 + cycles);
                let time = now + ms(shift * number % 900);
                let period = ms(100);
                let device = "lidar".into();
                node.gates.offer_phase(&Phase {
                    device,
                    lock: Lock::Locked,
                    time,
                    cycle,
                    period,
                    ..Phase::default()
                });
            }
            node.run_if_due(now);
        }
        let jobs = node.reader.drain().iter().map(|batch| batch.jobs.len()).sum::<usize>();
        assert!((99..=200).contains(&jobs), "{cycles} {shift}: {jobs}");
    }
}
