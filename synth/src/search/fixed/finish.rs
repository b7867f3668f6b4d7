//! Changes to a schedule that alter no age, but make it easier to read and to live with.

use super::accepted;
use super::moves::set_deadlines;
use crate::{Robot, Schedule, Span, System, Time, Timetable};

/// Makes each change in turn, and keeps those that the verifier finds no worse.
pub fn finish(robot: &Robot, mut schedule: Schedule) -> Schedule {
    for change in [fewest_slots, start_at_zero, latest_deadlines] {
        let mut timetable = schedule.timetable().clone();
        change(&robot.system, &schedule, &mut timetable);
        if let Some(changed) = accepted(robot, timetable)
            && changed.analysis().summed_age() <= schedule.analysis().summed_age()
        {
            schedule = changed;
        }
    }
    schedule
}

/// Cuts slots that repeat down to one round of them.
fn fewest_slots(_: &System, _: &Schedule, timetable: &mut Timetable) {
    for slots in timetable.iter_mut().map(|cadence| &mut cadence.slots) {
        let repeats = |&count: &usize| slots.chunks(count).all(|chunk| *chunk == slots[..count]);
        slots.truncate((1..slots.len()).find(repeats).unwrap_or(slots.len()));
    }
}

/// Turns the whole schedule so that it opens with the sensor whose sample travels longest.
fn start_at_zero(system: &System, schedule: &Schedule, timetable: &mut Timetable) {
    if system.tasks.iter().any(|task| task.pinned_offset.is_some()) {
        return;
    }
    let mut is_fed = vec![false; system.tasks.len()];
    for edge in &system.edges {
        is_fed[edge.to] = true;
    }
    let sensors = system.edges.iter().enumerate().filter(|(_, edge)| !is_fed[edge.from]);
    let longest =
        sensors.max_by_key(|&(id, edge)| schedule.worst_age(id) + system.tasks[edge.from].bcet);
    let turn = -timetable[longest.map_or(0, |(_, edge)| edge.from)].slots[0].offset;
    for cadence in timetable {
        cadence.shift(turn);
        cadence.normalise();
    }
}

/// Where no job waits for a core, deadlines decide nothing. Each is then set as late as the
/// task could finish, all else being on time, with every bound kept: that is its slack.
fn latest_deadlines(system: &System, schedule: &Schedule, timetable: &mut Timetable) {
    if schedule.needs_preemption() {
        return;
    }
    let timings = &schedule.analysis().timing.tasks;
    let mut slacks: Vec<Span> = system.tasks.iter().map(|task| task.period).collect();
    for (edge, age) in system.edges.iter().zip(&schedule.analysis().ages) {
        let arrival =
            |job| -> Time { timings[edge.from].job(job).latest_finish + system.delivery(edge) };
        let waits = age.reads.iter().map(|read| {
            timings[edge.to].job(read.consumer_job).release - arrival(read.producer_job)
        });
        let headroom = edge.max_age - age.worst;
        slacks[edge.from] = slacks[edge.from].min(waits.min().unwrap_or(headroom));
        slacks[edge.to] = slacks[edge.to].min(headroom);
    }
    for (task, cadence) in timetable.iter_mut().enumerate() {
        set_deadlines(cadence, system.cost(task) + slacks[task]);
    }
}
