//! The cores over time at WCET, with each sample's way to its consumer.

use freshness_synth::simulate::{self, Stretch};
use freshness_synth::{Schedule, Span, System, Time};
use minijinja::{Value, context};

use super::{fitted, hue};

const LEFT: f64 = 64.0;
const LANE: f64 = 58.0;
const BAR: f64 = 26.0;
/// Keeps the page light. A longer schedule is cut off.
const MAX_JOBS: f64 = 1500.0;
const MAX_ARROWS: usize = 1500;

pub fn drawing(system: &System, schedule: &Schedule) -> Value {
    let jobs_per_second: f64 =
        system.tasks.iter().map(|task| Span::secs(1).share_of(task.period)).sum();
    let longest = system.tasks.iter().map(|task| task.period).max().unwrap_or(Span::TICK);
    let repeats_after =
        schedule.timetable().iter().try_fold(Span::TICK, |lcm, it| lcm.lcm(it.cycle()));
    let wanted = repeats_after.filter(|&span| span <= longest * 6).unwrap_or(longest);
    let shown = wanted.min(Span::nanos((1e9 * MAX_JOBS / jobs_per_second) as i64)).max(Span::TICK);
    let end = Time::ZERO + shown;
    let run = simulate::run(system, schedule.timetable(), (Time::ZERO - shown * 2, end), |task| {
        system.cost(task)
    });
    let visible = || run.iter().filter(|stretch| stretch.end > Time::ZERO && stretch.start < end);

    let cores =
        visible().map(|stretch| stretch.core + 1).max().unwrap_or(1).max(system.all_cores().min(8));
    let width = (visible().count() as f64 / cores as f64 * 24.0).clamp(860.0, 6000.0);
    let x = |time: Time| {
        (10.0 * (LEFT + width * (time.clamp(Time::ZERO, end) - Time::ZERO).share_of(shown))).round()
            / 10.0
    };
    let y = |core: usize| 24.0 + LANE * core as f64;

    let bar = |stretch: &Stretch| {
        let (name, width) =
            (&system.tasks[stretch.task].name, (x(stretch.end) - x(stretch.start)).max(1.0));
        context! {
            x => x(stretch.start), y => y(stretch.core), width, hue => hue(stretch.task), label => fitted(name, width),
            title => format!("{name}: {} to {}", stretch.start - Time::ZERO, stretch.end - Time::ZERO),
        }
    };
    let arrow = |(edge, from, to): (usize, &Stretch, &Stretch)| {
        let (from_x, to_x) = (x(from.end), x(to.start));
        let (from_y, to_y) = (y(from.core), y(to.core));
        // Leaves and enters each bar on the side that faces the other.
        let side = |own: f64, other: f64| {
            if other > own { (own + BAR, own + BAR + 20.0) } else { (own, own - 20.0) }
        };
        let ((start, out), (finish, into)) = (side(from_y, to_y), side(to_y, from_y));
        context! {
            path => format!("M{from_x} {start} C{from_x} {out} {to_x} {into} {to_x} {finish}"),
            title => format!("{}: read {} after it was made", system.edge_name(edge), to.start - from.end),
        }
    };
    let step = (shown / 10).max(Span::TICK).round_up(1);
    let tick = |index: i64| context! { x => x(Time::ZERO + step * index), label => (step * index).to_string() };
    context! {
        width => LEFT + width + 30.0, height => y(cores) + 4.0, axis => y(cores) - 18.0, left => LEFT, bar_height => BAR,
        lane_width => width,
        shown => shown.to_string(),
        whole => repeats_after == Some(shown),
        lanes => (0..cores).map(y).collect::<Value>(),
        ticks => (0..=shown.div_floor(step)).map(tick).collect::<Value>(),
        bars => visible().map(bar).collect::<Value>(),
        arrows => handovers(system, &run).into_iter().take(MAX_ARROWS).map(arrow).collect::<Value>(),
    }
}

/// Each edge's samples made after time zero, with the first job that reads each.
fn handovers<'a>(system: &System, run: &'a [Stretch]) -> Vec<(usize, &'a Stretch, &'a Stretch)> {
    let (mut starts, mut finishes) =
        (vec![Vec::<&Stretch>::new(); system.tasks.len()], vec![Vec::new(); system.tasks.len()]);
    for stretch in run {
        if starts[stretch.task].last().is_none_or(|last| last.job != stretch.job) {
            starts[stretch.task].push(stretch);
        }
        if stretch.finishes {
            finishes[stretch.task].push(stretch);
        }
    }
    let mut found = Vec::new();
    for (id, edge) in system.edges.iter().enumerate() {
        let mut last_read = 0;
        for &reader in &starts[edge.to] {
            let arrived =
                finishes[edge.from].partition_point(|it| it.end + edge.latency <= reader.start);
            if std::mem::replace(&mut last_read, arrived) != arrived
                && finishes[edge.from][arrived - 1].end > Time::ZERO
            {
                found.push((id, finishes[edge.from][arrived - 1], reader));
            }
        }
    }
    found
}
