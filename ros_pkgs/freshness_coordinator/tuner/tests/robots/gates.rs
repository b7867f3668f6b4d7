//! What the gates keep to by themselves, whatever becomes of the coordinator or is fed to it.

use freshness_synth::{Span, Time};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::changes::rover;
use crate::drive::*;
use crate::robot::Kind::*;
use crate::robot::*;
use crate::world::START;

/// With a learnt file, and no coordinator once that is published.
fn untuned(robot: &Robot, learnt_from: &Robot) -> Drive<'static> {
    let mut drive = Drive::new(Box::leak(robot.clone().into()), 1, Some(learnt(learnt_from, 2)));
    drive.tuner = None;
    drive
}

#[track_caller]
fn assert_limits_hold(drive: &Drive) {
    for (id, stage) in drive.robot.stages.iter().enumerate().skip(1) {
        assert!(drive.jobs_lost(id, stage.period / 2 + ms(1)) <= 1, "stage {id}");
        let gaps = drive.world.logs[id].windows(2).map(|pair| pair[1].start - pair[0].start);
        assert!(gaps.max().unwrap() <= stage.period * 2 + ms(1), "stage {id}");
    }
}

#[test]
fn a_queue_that_drains_stock_drains_after_a_slower_device_and_none_fills_after_a_faster_one() {
    for drift in [0.014, -0.014] {
        let device = Device { drift, jitter: Span::ZERO };
        let robot = Robot::of(&[(device, 100, 1), (Timer, 10, 1), (Timer, 10, 1)]);
        let mut drive = untuned(&robot, &robot);
        assert!(
            drive.run_until(secs(61)).latency(0, secs(10)..secs(60)) < ms(5),
            "it follows the device"
        );
        assert_limits_hold(&drive);
        for log in &drive.world.logs[1..] {
            let stock = (log.last().unwrap().start - log[0].start).div_floor(ms(10)) + 1;
            assert!((stock..=stock + 3).contains(&(log.len() as i64)), "{} for {stock}", log.len());
        }
        assert!(drive.uneven_gaps(2, Span::micros(500), secs(10)..secs(60)) < 0.05);
    }
}

#[test]
fn a_slow_timer_keeps_its_rate_after_a_faster_device_too() {
    let robot =
        Robot::of(&[(Device { drift: -0.014, jitter: Span::ZERO }, 100, 1), (Timer, 1000, 1)]);
    let mut drive = untuned(&robot, &robot);
    let log = &drive.run_until(secs(600)).world.logs[1];
    assert!(log.len().abs_diff(600) <= 2, "{}", log.len());
}

#[test]
fn a_period_stays_steady_when_its_input_is_late_or_lost_in_most_cycles() {
    let before = Robot::of(&[(SCANNER, 100, 1), (Timer, 100, 6), (Timer, 100, 3), (Timer, 50, 1)]);
    for (work, spread, losses) in [
        (18, 0.05, 0.0),
        (6, 3.0, 0.0),
        (6, 7.0, 0.0),
        (48, 0.05, 0.0),
        (6, 0.05, 0.3),
        (6, 0.05, 0.7),
    ] {
        let mut robot = before.clone();
        (robot.stages[1].work, robot.stages[1].spread, robot.stages[1].losses) =
            (ms(work), spread, losses);
        let mut drive = untuned(&robot, &before);
        drive.run_until(secs(66));
        for id in [2, 3] {
            let uneven = drive.uneven_gaps(id, robot.stages[id].period / 20, secs(5)..secs(65));
            assert!(uneven <= 0.05, "{work} {spread} {losses}: {uneven} of stage {id}");
        }
    }
}

#[test]
fn a_switch_that_reaches_only_some_nodes_before_the_coordinator_dies_costs_no_job() {
    let robot = Robot { change: Some((secs(10), Change::Work(1, 3.0))), ..rover() };
    for is_reached in [|id| id % 2 == 0, |id| id % 2 == 1, |id| id < 3] as [fn(usize) -> bool; 3] {
        let mut drive = Drive::new(&robot, 3, Some(learnt(&robot, 4)));
        let earlier = drive.run_until(secs(10)).switches.len();
        drive.is_reached = is_reached;
        while drive.switches.len() == earlier {
            assert!(drive.world.now < START + secs(30));
            drive.run_until(drive.world.now - START + Span::TICK);
        }
        drive.tuner = None;
        assert_limits_hold(drive.run_until(secs(60)));
    }
}

#[test]
fn false_records_cost_no_job_and_stall_no_timer() {
    let robot = rover();
    for seed in 0..40 {
        let mut drive = Drive::new(&robot, seed, (seed % 2 == 0).then(|| learnt(&robot, 5)));
        let mut random = Pcg64::seed_from_u64(seed);
        let (share, most) = (
            random.random_range(0.05..1.0),
            [ms(5), ms(300), secs(25), Span::nanos(i64::MAX / 2)][seed as usize / 2 % 4],
        );
        drive.forge = Box::new(move |batch| {
            let mut error = || {
                scaled(
                    most,
                    if random.random_bool(share) { random.random_range(-1.0..1.0) } else { 0.0 },
                )
            };
            for callback in &mut batch.header.callbacks {
                callback.period += if seed % 3 == 0 { error() } else { Span::ZERO };
            }
            for job in &mut batch.jobs {
                let samples = job
                    .inputs
                    .iter_mut()
                    .flat_map(|sample| [&mut sample.published, &mut sample.received]);
                let instants: [&mut Time; 3] =
                    [&mut job.release, &mut job.finish, &mut job.system_finish];
                instants
                    .into_iter()
                    .chain(samples)
                    .for_each(|instant| *instant = *instant + error());
                job.blocked += error().abs();
            }
        });
        assert_limits_hold(drive.run_until(secs(60)));
    }
}
