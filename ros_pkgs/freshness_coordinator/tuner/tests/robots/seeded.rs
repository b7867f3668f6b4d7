//! Seeded random robots, with a learnt file or with none. `ROBOTS=10000` runs more, and `SEED=7` only one.

use std::sync::atomic::{AtomicU64, Ordering};

use freshness_synth::Span;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::drive::*;
use crate::robot::*;
use crate::world::STORING;

const CHANGES: Span = Span::secs(16);
/// A robot has settled once it has kept one plan for so long. It must, within so many plans.
const QUIET: Span = Span::secs(32);
const MOST_PLANS: usize = 8;

/// What a stage's job takes on average at the end.
fn mean_work(robot: &Robot, id: usize) -> Span {
    let jitter =
        if let Kind::Device { jitter, .. } = robot.stages[id].kind { jitter } else { Span::ZERO };
    scaled(robot.work(id, CHANGES), 1.0 + robot.stages[id].spread / 2.0) + jitter
}

/// A chain's mean over all phases of its timers, if no job were ever in another's way.
fn stock(robot: &Robot, chain: &[usize]) -> Span {
    let waiting = |&id: &usize| match robot.stages[id].kind {
        Kind::OnArrival => Span::ZERO,
        _ => robot.stages[id].period / 2 + STORING,
    };
    let work: Span = chain.iter().map(|&id| mean_work(robot, id)).sum();
    work + chain[1..].iter().map(|id| waiting(id) + robot.delay(CHANGES) / 2).sum::<Span>()
}

/// What the waits that no schedule decides may add to that, as they may at any stock start. Those are on
/// links that nothing shows, and between tasks that keep to different clocks or to none.
fn left_to_chance(drive: &Drive, chain: &[usize]) -> Span {
    let stages = &drive.robot.stages;
    let clock = |id: usize| {
        let source = (0..=id).rfind(|&id| stages[id].kind != Kind::OnArrival).unwrap();
        let mut tasks = drive.plan.iter().flat_map(|plan| &plan.schedule.as_ref().unwrap().tasks);
        let task = tasks.find(|task| task.node == format!("/s{source}") && task.is_timer())?;
        (task.gated || task.follows.is_some()).then_some(&task.follows)
    };
    let is_planned = |from: usize, to: usize| {
        let node = |id: usize| format!("/s{id}");
        let mut inputs = drive
            .schedule()
            .tasks
            .iter()
            .filter(|task| task.node == node(to))
            .flat_map(|task| &task.inputs);
        inputs.any(|input| drive.schedule().task(&input.producer).unwrap().node == node(from))
    };
    let is_decided = |hop: &[usize]| {
        clock(hop[0]).is_some() && clock(hop[0]) == clock(hop[1]) && is_planned(hop[0], hop[1])
    };
    let hops =
        chain.windows(2).filter(|hop| stages[hop[1]].kind != Kind::OnArrival && !is_decided(hop));
    hops.map(|hop| stages[hop[1]].period / 2).sum()
}

/// What is wrong with one robot, and each chain's latency as a share of stock's.
fn judge(seed: u64) -> (Vec<String>, Vec<f64>) {
    let random = &mut Pcg64::seed_from_u64(seed);
    let robot = Robot::random(random, CHANGES);
    let file = random.random_bool(0.4).then(|| learnt(&robot, !seed));
    let mut drive = Drive::new(&robot, seed, file);
    // It is measured from when a change should have been dealt with.
    let mut settled = CHANGES + secs(15)..Span::ZERO;
    while settled.end < settled.start + QUIET && drive.switches.len() <= MOST_PLANS {
        settled.end = settled.start + QUIET;
        let last_switch = drive.run_until(settled.end + secs(1)).switches.last();
        settled.start = settled.start.max(last_switch.map_or(Span::ZERO, |&when| when + secs(4)));
    }
    if std::env::var("SEED").is_ok() {
        let lines = robot
            .stages
            .iter()
            .map(|stage| format!("{stage:?}"))
            .chain(drive.said.iter().chain(&drive.findings).cloned());
        lines.for_each(|line| println!("{line}"));
        let releases = drive.plan.iter().flat_map(|plan| &plan.releases);
        releases.for_each(|release| println!("{release:?}"));
        println!("{:?} {:?} {:?}", robot.chains, robot.change, drive.switches);
    }
    if drive.switches.len() > MOST_PLANS {
        return (vec![format!("seed {seed}: it is planned at {:?}", drive.switches)], Vec::new());
    }

    let (mut faults, mut ratios) = (Vec::new(), Vec::new());
    for (number, chain) in robot.chains.iter().enumerate() {
        let (gated, stock) = (drive.latency(number, settled.clone()), stock(&robot, chain));
        if gated > stock + stock / 10 + left_to_chance(&drive, chain) {
            faults.push(format!("chain {number} takes {gated}, and {stock} stock"));
        }
        ratios.push(gated.share_of(stock));
    }
    for (id, stage) in robot.stages.iter().enumerate() {
        if matches!(stage.kind, Kind::Device { .. } | Kind::OnArrival) {
            continue;
        }
        // Stock, it may have to wait for the others on its thread.
        let others = (0..robot.stages.len())
            .filter(|&other| other != id && robot.stages[other].executor == stage.executor);
        let stocks_spread =
            others.map(|other| mean_work(&robot, other)).sum::<Span>() + robot.delay(CHANGES) * 2;
        let longest_wait = if stage.inputs.is_empty() { Span::ZERO } else { stage.period / 2 };
        let lost = drive.jobs_lost(id, longest_wait + stocks_spread);
        if lost > 1 {
            faults.push(format!("stage {id} loses {lost} jobs"));
        }
        let uneven = drive.uneven_gaps(id, (stage.period / 20).max(stocks_spread), settled.clone());
        if uneven > 0.05 {
            faults.push(format!("{uneven:.3} of the gaps of stage {id} are uneven"));
        }
    }
    (faults.iter().map(|fault| format!("seed {seed}: {fault}")).collect(), ratios)
}

#[test]
fn no_robot_is_slower_than_stock_or_loses_a_job_or_is_unsteady_or_oscillates() {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let seeds = number("SEED").map_or(0..number("ROBOTS").unwrap_or(300), |seed| seed..seed + 1);
    let next = AtomicU64::new(seeds.start);
    let work = || {
        let own = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        own.take_while(|seed| seeds.contains(seed)).map(judge).collect::<Vec<_>>()
    };
    let (faults, ratios): (Vec<_>, Vec<_>) = std::thread::scope(|scope| {
        let workers = [scope.spawn(work), scope.spawn(work)];
        workers.into_iter().flat_map(|worker| worker.join().unwrap()).unzip()
    });
    let (faults, ratios) = (faults.concat(), ratios.concat());
    let mean = ratios.iter().sum::<f64>() / ratios.len() as f64;
    println!("{} chains take {mean:.2} times stock's latency, on average", ratios.len());
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    assert!(mean < 0.7 || seeds.count() < 100, "{mean}");
}
