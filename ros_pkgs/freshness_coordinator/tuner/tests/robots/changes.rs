//! One change at a time, on robots whose right figures are known.

use freshness_synth::{Span, System};
use freshness_wire::Batch;

use crate::drive::*;
use crate::robot::Kind::*;
use crate::robot::*;

const CHANGES: Span = Span::secs(20);

pub fn rover() -> Robot {
    Robot::of(&[
        (SCANNER, 100, 1),
        (RateLoop, 100, 8),
        (RateLoop, 50, 4),
        (Timer, 50, 1),
        (Timer, 10, 1),
    ])
}

fn changing(robot: Robot, change: Change) -> Robot {
    Robot { change: Some((CHANGES, change)), ..robot }
}

/// The latency under a file that is learnt from the robot as it is at the end, and kept as it is.
fn fresh(robot: &Robot) -> Span {
    let robot =
        Robot { change: robot.change.map(|(_, change)| (Span::ZERO, change)), ..robot.clone() };
    let mut drive = Drive::new(&robot, 1, Some(learnt(&robot, 2)));
    drive.tuner = None;
    drive.run_until(secs(16)).latency(0, secs(5)..secs(15))
}

#[track_caller]
fn assert_near(percent: i64, fresh: Span, drive: &mut Drive, from: Span) {
    let latency = drive.run_until(from + secs(11)).latency(0, from..from + secs(10));
    let releases = &drive.plan.as_ref().unwrap().releases;
    assert!(
        latency <= fresh + fresh * percent / 100,
        "{latency}, against {fresh}\n{:#?}\n{releases:?}",
        drive.said
    );
}

#[test]
fn with_no_file_it_is_as_quick_as_with_a_learnt_one_after_twenty_seconds_and_says_so() {
    let robot = rover();
    for seed in 0..10 {
        let mut drive = Drive::new(&robot, seed, None);
        assert_near(10, fresh(&robot), &mut drive, secs(20));
        assert!(
            drive.has_said(" ms, now 1") && drive.has_said("s0/out to s4/cmd_vel: "),
            "{:?}",
            drive.said
        );
    }
}

#[test]
fn after_any_change_it_is_near_a_fresh_plan_within_fifteen_seconds() {
    for change in [Change::Work(1, 3.0), Change::Work(1, 1.0 / 8.0), Change::Busy, Change::Quiet] {
        let robot = changing(rover(), change);
        for seed in 0..6 {
            let mut drive = Drive::new(&robot, seed, (seed % 2 == 0).then(|| learnt(&robot, 9)));
            assert_near(15, fresh(&robot), &mut drive, CHANGES + secs(15));
        }
    }
}

#[test]
fn a_chain_that_appears_later_is_taken_in() {
    let mut robot = rover();
    robot.stages[1..].iter_mut().for_each(|stage| stage.appears = CHANGES);
    let mut drive = Drive::new(&robot, 3, None);
    assert!(drive.run_until(CHANGES).plan.is_none());
    assert_near(10, fresh(&rover()), &mut drive, CHANGES + secs(15));
}

#[test]
fn a_chain_that_has_stopped_stays_in_the_plan_when_another_is_taken_in() {
    let mut robot = Robot::of(&[
        (Timer, 100, 1),
        (RateLoop, 100, 3),
        (OnArrival, 100, 1),
        (Timer, 50, 1),
        (Timer, 50, 1),
    ]);
    (robot.chains, robot.stages[3].inputs) = (vec![vec![0, 1, 2], vec![3, 4]], Vec::new());
    robot.stages[1].pause = secs(15)..secs(45);
    robot.stages[3..].iter_mut().for_each(|stage| stage.appears = CHANGES);
    let mut drive = Drive::new(&robot, 3, None);
    assert!(drive.run_until(secs(45)).latency(1, secs(35)..secs(44)) < ms(4));
    assert_eq!((drive.schedule().chains.len(), drive.switches.len()), (2, 2));
    assert!(drive.run_until(secs(70)).latency(0, secs(46)..secs(50)) < ms(7));
    assert_eq!(drive.switches.len(), 2, "{:?}", drive.said);
}

#[test]
fn a_guarantee_that_an_overrun_has_cost_is_restored() {
    let (robot, file) = pipeline("55ms");
    let mut robot = changing(robot, Change::Work(1, 0.5));
    robot.stages[1].work = ms(60);
    let mut drive = Drive::new(&robot, 5, Some(file));
    assert!(drive.run_until(CHANGES).schedule().best_effort, "{:?}", drive.said);
    assert!(!drive.run_until(secs(60)).schedule().best_effort, "{:?}", drive.said);
}

#[test]
fn an_unchanging_robot_is_planned_again_at_most_once_in_ten_minutes() {
    let mut robot = rover();
    robot.stages.iter_mut().for_each(|stage| stage.spread = 0.6);
    let mut drive = Drive::new(&robot, 4, None);
    let again = &drive.run_until(secs(3600)).switches[1..];
    assert!(again.windows(2).all(|pair| pair[1] - pair[0] >= secs(600)), "{again:?}");
}

const PIPELINE: &str = "{version: 1, cores: 8, margin: 200us, tasks: {
    s0: {period: 100ms, wcet: 2ms, offset: 7ms}, s1: {period: 100ms, wcet: 45ms}, s2: {period: 100ms, wcet: 2ms}},
  edges: [{from: s0, to: s1, topic: /s0/out, latency: 1ms, max_age: 60ms},
    {from: s1, to: s2, topic: /s1/out, latency: 1ms, max_age: MAX_AGE}],
  chains: [{name: mine, path: [s0, s1, s2], max_age: 200ms}]}";

fn pipeline(max_age: &str) -> (Robot, System) {
    (
        Robot::of(&[(Timer, 100, 1), (Timer, 100, 5), (Timer, 100, 1)]),
        PIPELINE.replace("MAX_AGE", max_age).parse().unwrap(),
    )
}

#[test]
fn no_guarantee_is_traded_for_latency_while_its_worst_cases_still_hold() {
    let (robot, file) = pipeline("55ms");
    let mut drive = Drive::new(&robot, 5, Some(file.clone()));
    assert!(drive.run_until(secs(30)).switches.is_empty() && !drive.schedule().best_effort);

    let overrunning = changing(robot.clone(), Change::Work(1, 12.0));
    let mut drive = Drive::new(&overrunning, 5, Some(file));
    assert!(drive.run_until(secs(46)).latency(0, secs(35)..secs(45)) < ms(70), "{:?}", drive.said);
}

#[test]
fn a_file_keeps_its_pins_bounds_chains_and_worst_cases() {
    let (robot, file) = pipeline("150ms");
    let mut drive = Drive::new(&robot, 5, Some(file.clone()));
    let (first, slow) =
        (drive.schedule().clone(), drive.run_until(secs(5)).latency(0, secs(1)..secs(4)));
    let quick = drive.run_until(secs(21)).latency(0, secs(15)..secs(20));
    assert!(slow > ms(45) && quick < ms(10), "{slow}, and then {quick}: {:?}", drive.said);

    let schedule = drive.schedule();
    assert!(!first.best_effort && !schedule.best_effort);
    assert_eq!((&drive.plan.as_ref().unwrap().system, &schedule.chains), (&file, &first.chains));
    assert_eq!(schedule.tasks[0].cadence.slots[0].offset, ms(7));
    for (task, before) in schedule.tasks.iter().zip(&first.tasks) {
        assert_eq!(task.wcet, before.wcet);
        let mut inputs = task.inputs.iter().zip(&before.inputs);
        assert!(
            inputs.all(|(now, then)| now.max_age == then.max_age && now.worst_age <= now.max_age)
        );
    }
}

/// The estimate misses 18 ms of a task's work.
fn understating(task: &'static str) -> Box<dyn FnMut(&mut Batch)> {
    Box::new(move |batch| {
        batch.jobs.iter_mut().filter(|job| &*job.task == task).for_each(|job| job.awaited = ms(18))
    })
}

#[test]
fn a_plan_that_proves_slower_is_put_back() {
    let mut robot = Robot::of(&[(Timer, 100, 70), (Timer, 100, 1)]);
    let mut file = learnt(&robot, 7);
    // Though it is idle when that plan comes into force.
    robot.stages[0].pause = ms(6_500)..secs(30);
    file.tasks[1].max_wait = Some(Span::ZERO);
    let mut drive = Drive::new(&robot, 6, Some(file));
    let good = drive.plan.clone().unwrap();
    drive.forge = understating("s0");
    drive.run_until(secs(60));
    assert!(drive.has_said("is put back") && drive.switches.len() == 2, "{:?}", drive.said);
    assert_eq!(drive.plan.as_ref().unwrap().id(true), good.id(true));
}

#[test]
fn a_chain_that_no_plan_cures_is_let_go_and_is_then_as_stock() {
    let robot = Robot::of(&[(Timer, 100, 70), (Timer, 100, 1)]);
    let mut file = learnt(&robot, 7);
    (file.tasks[0].bcet, file.tasks[0].typical, file.tasks[1].max_wait) =
        (ms(52), ms(55), Some(Span::ZERO));
    let mut drive = Drive::new(&robot, 8, Some(file));
    drive.forge = understating("s0");
    let stock = ms(72 + 50 + 1);
    assert!(drive.run_until(secs(5)).latency(0, secs(1)..secs(4)) > stock + ms(30));
    let settled = drive.run_until(secs(61)).latency(0, secs(30)..secs(60));
    assert!(settled <= stock + ms(1), "{settled}: {:?}", drive.said);
    assert!(
        drive.findings[0].contains(" is let go, since s0/out to s1/cmd_vel takes 15"),
        "{:?}",
        drive.findings
    );
    assert_eq!(drive.schedule().tasks.iter().filter(|task| task.gated).count(), 1);
}

#[test]
fn on_simulated_time_a_files_schedule_is_kept() {
    let (robot, file) = pipeline("150ms");
    let mut drive = Drive::new(&robot, 5, Some(file));
    drive.forge = Box::new(|batch| batch.header.use_sim_time = true);
    assert!(drive.run_until(secs(30)).switches.is_empty());
}
