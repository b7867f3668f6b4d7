//! Moves the unrelated parts of a system apart in time.
//!
//! To *turn* a part is to shift all its offsets alike, which costs nothing in age if it shares no
//! edge with the rest. Turning the parts apart leaves each the most room for what the model leaves out.

use petgraph::unionfind::UnionFind;

use super::accepted;
use crate::verify::TaskTiming;
use crate::window::Window;
use crate::{Robot, Schedule, Span, System, TaskId};

/// Each part is compared with every other task, at this many turns.
const TURNS: i64 = 24;
const MAX_TASKS: usize = 200;

/// Turns each part but the first to where it has most room.
pub fn spread(robot: &Robot, mut schedule: Schedule) -> Schedule {
    let system = &robot.system;
    if schedule.needs_preemption() || system.tasks.len() > MAX_TASKS {
        return schedule;
    }
    let parts = parts(system);
    let is_movable = |&task: &TaskId| {
        system.tasks[task].is_gated() && system.tasks[task].pinned_offset.is_none()
    };
    for part in parts.iter().skip(1).filter(|part| part.iter().all(is_movable)) {
        let windows: Vec<Window> =
            schedule.analysis().timing.tasks.iter().map(TaskTiming::window).collect();
        let longest = part.iter().map(|&task| system.tasks[task].period).max().unwrap_or_default();
        let turns = (0..TURNS).map(|turn| (longest / TURNS).round_up(2) * turn);
        let turn =
            turns.min_by_key(|&turn| crowding(system, &windows, part, turn)).unwrap_or_default();
        let mut timetable = schedule.timetable().clone();
        for &task in part {
            timetable[task].shift(turn);
            timetable[task].normalise();
        }
        let is_no_worse = |turned: &Schedule| {
            !turned.needs_preemption()
                && turned.analysis().summed_age() <= schedule.analysis().summed_age()
        };
        if let Some(turned) = accepted(robot, timetable).filter(is_no_worse) {
            schedule = turned;
        }
    }
    schedule
}

/// The sets of tasks that edges and ties join.
fn parts(system: &System) -> Vec<Vec<TaskId>> {
    let mut joined = UnionFind::new(system.tasks.len());
    let ties = (0..system.tasks.len()).map(|task| (task, system.leader(task)));
    for (a, b) in system.edges.iter().map(|edge| (edge.from, edge.to)).chain(ties) {
        joined.union(a, b);
    }
    let mut parts = vec![Vec::new(); system.tasks.len()];
    for task in 0..system.tasks.len() {
        parts[joined.find(task)].push(task);
    }
    parts.retain(|part| !part.is_empty());
    parts
}

/// How many other tasks the turned part meets, and then how many it comes within one, two and
/// four sixteenths of a period of.
fn crowding(system: &System, windows: &[Window], part: &[TaskId], turn: Span) -> [usize; 4] {
    [0, 1, 2, 4].map(|sixteenths| {
        let meets = |&task: &TaskId| {
            let (own, room) = (windows[task], windows[task].period / 16 * sixteenths);
            let widened =
                Window { opens: own.opens + turn - room, closes: own.closes + turn + room, ..own };
            let others = system
                .tasks_on(system.tasks[task].host)
                .filter(|other| part.binary_search(other).is_err());
            others.filter(|&other| widened.meets(&windows[other])).count()
        };
        part.iter().map(meets).sum()
    })
}
