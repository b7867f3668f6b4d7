//! Lays out the timeline: a lane for each core, a bar for each job at its usual time, and an arrow
//! from each sample to the first job that reads it.

use freshness_synth::simulate::{self, Stretch};
use freshness_synth::usual::Usual;
use freshness_synth::{EdgeId, Schedule, Span, System, Time};
use minijinja::{Value, context};

use super::style::{fitted, hue};

// In pixels.
const LEFT: f64 = 64.0;
const TOP: f64 = 24.0;
const LANE_PITCH: f64 = 58.0;
const BAR_HEIGHT: f64 = 26.0;
const WIDTH_PER_BAR: f64 = 24.0;
const MIN_WIDTH: f64 = 860.0;
const MAX_WIDTH: f64 = 6000.0;
/// How far an arrow's control points are from its ends.
const BEND: f64 = 20.0;

/// Idle cores get a lane too, up to this many.
const LANES_ALWAYS_SHOWN: usize = 8;
/// Keeps the page light. A longer schedule is cut off.
const MAX_JOBS: f64 = 1500.0;
const MAX_ARROWS: usize = 1500;

/// Maps the time from zero to `shown` onto `width` pixels.
struct TimeAxis {
    shown: Span,
    width: f64,
}

/// A sample, from the job that made it to the first job that reads it.
struct FirstRead<'a> {
    edge: EdgeId,
    producer: &'a Stretch,
    consumer: &'a Stretch,
}

pub fn drawing(system: &System, schedule: &Schedule) -> Value {
    let hyperperiod = hyperperiod(schedule);
    let shown = span_to_show(system, hyperperiod);
    let end = Time::ZERO + shown;
    // The run starts early, so that what is shown is the steady state.
    let interval = (Time::ZERO - shown * 2, end);
    let releases = Usual::new(system, schedule).releases();
    let run = simulate::run(system, &releases, interval, |task| system.usual_cost(task));
    let visible: Vec<&Stretch> =
        run.iter().filter(|stretch| stretch.end > Time::ZERO && stretch.start < end).collect();

    let busy_cores = visible.iter().map(|stretch| stretch.core + 1).max().unwrap_or(1);
    let lanes = busy_cores.max(system.all_cores().min(LANES_ALWAYS_SHOWN));
    let bars_per_lane = visible.len() as f64 / lanes as f64;
    let width = (bars_per_lane * WIDTH_PER_BAR).clamp(MIN_WIDTH, MAX_WIDTH);
    let axis = TimeAxis { shown, width };

    let reads = first_reads(system, &run);
    let arrows = reads.iter().take(MAX_ARROWS).map(|read| arrow(system, &axis, read));
    context! {
        width => LEFT + width + 30.0,
        height => lane_top(lanes) + 4.0,
        axis => lane_top(lanes) - 18.0,
        left => LEFT,
        bar_height => BAR_HEIGHT,
        lane_width => width,
        shown => shown.to_string(),
        whole => hyperperiod == Some(shown),
        lanes => (0..lanes).map(lane_top).collect::<Value>(),
        ticks => axis.ticks(),
        bars => visible.iter().map(|stretch| bar(system, &axis, stretch)).collect::<Value>(),
        arrows => arrows.collect::<Value>(),
    }
}

/// The time after which the schedule repeats, unless that is too long to count.
fn hyperperiod(schedule: &Schedule) -> Option<Span> {
    schedule.timetable().iter().try_fold(Span::TICK, |so_far, cadence| so_far.lcm(cadence.cycle()))
}

/// A short hyperperiod, or else the longest period, but no more than holds `MAX_JOBS`.
fn span_to_show(system: &System, hyperperiod: Option<Span>) -> Span {
    let longest_period = system.tasks.iter().map(|task| task.period).max().unwrap_or(Span::TICK);
    let wanted = match hyperperiod {
        Some(hyperperiod) if hyperperiod <= longest_period * 6 => hyperperiod,
        _ => longest_period,
    };
    let jobs_per_second: f64 =
        system.tasks.iter().map(|task| Span::secs(1).share_of(task.period)).sum();
    let limit = Span::nanos((1e9 * MAX_JOBS / jobs_per_second) as i64);
    wanted.min(limit).max(Span::TICK)
}

impl TimeAxis {
    /// To a tenth of a pixel. A time that is not shown goes to the nearer end.
    fn x(&self, time: Time) -> f64 {
        let elapsed = time.clamp(Time::ZERO, Time::ZERO + self.shown) - Time::ZERO;
        let x = LEFT + self.width * elapsed.share_of(self.shown);
        (10.0 * x).round() / 10.0
    }

    /// About ten, at round times.
    fn ticks(&self) -> Value {
        let step = (self.shown / 10).max(Span::TICK).round_up(1);
        let times = (0..=self.shown.div_floor(step)).map(|index| step * index);
        times
            .map(|time| context! { x => self.x(Time::ZERO + time), label => time.to_string() })
            .collect()
    }
}

fn lane_top(core: usize) -> f64 {
    TOP + LANE_PITCH * core as f64
}

fn bar(system: &System, axis: &TimeAxis, stretch: &Stretch) -> Value {
    let name = &system.tasks[stretch.task].name;
    let width = (axis.x(stretch.end) - axis.x(stretch.start)).max(1.0);
    context! {
        x => axis.x(stretch.start),
        y => lane_top(stretch.core),
        width,
        hue => hue(stretch.task),
        label => fitted(name, width),
        title => format!("{name}: {} to {}", stretch.start - Time::ZERO, stretch.end - Time::ZERO),
    }
}

fn arrow(system: &System, axis: &TimeAxis, read: &FirstRead) -> Value {
    let FirstRead { edge, producer, consumer } = *read;
    let from_x = axis.x(producer.end);
    let to_x = axis.x(consumer.start);
    let (from_y, leaving_y) = arrow_end(producer.core, consumer.core);
    let (to_y, entering_y) = arrow_end(consumer.core, producer.core);
    let path =
        format!("M{from_x} {from_y} C{from_x} {leaving_y} {to_x} {entering_y} {to_x} {to_y}");
    let wait = consumer.start - producer.end;
    context! {
        path,
        title => format!("{}: read {wait} after it was made", system.edge_name(edge)),
    }
}

/// The y at which an arrow meets a bar, on the side that faces the other, and its control point's.
fn arrow_end(core: usize, other_core: usize) -> (f64, f64) {
    let top = lane_top(core);
    let bottom = top + BAR_HEIGHT;
    if other_core > core { (bottom, bottom + BEND) } else { (top, top - BEND) }
}

/// Each edge's samples that are made after time zero, and are read.
fn first_reads<'a>(system: &System, run: &'a [Stretch]) -> Vec<FirstRead<'a>> {
    // By task, the first and the last stretch of each job. A preempted job has several.
    let mut starts: Vec<Vec<&Stretch>> = vec![Vec::new(); system.tasks.len()];
    let mut finishes: Vec<Vec<&Stretch>> = vec![Vec::new(); system.tasks.len()];
    for stretch in run {
        if starts[stretch.task].last().is_none_or(|last| last.job != stretch.job) {
            starts[stretch.task].push(stretch);
        }
        if stretch.finishes {
            finishes[stretch.task].push(stretch);
        }
    }

    let mut reads = Vec::new();
    for (id, edge) in system.edges.iter().enumerate() {
        let samples = &finishes[edge.from];
        let mut arrived_before = 0;
        for &consumer in &starts[edge.to] {
            let arrived = samples.partition_point(|sample| {
                sample.end + system.edges[id].typical_latency <= consumer.start
            });
            let has_new_sample = arrived != arrived_before;
            arrived_before = arrived;
            if has_new_sample && samples[arrived - 1].end > Time::ZERO {
                reads.push(FirstRead { edge: id, producer: samples[arrived - 1], consumer });
            }
        }
    }
    reads
}
