//! Moves the unrelated parts of a system apart in time.
//!
//! To *turn* a part is to shift all its offsets alike, which costs nothing in age if it shares no
//! edge with the rest. Two parts that are back to back collide whenever a job is a little late, which
//! free-running timers seldom do. So each is turned to where it has most room.

use petgraph::unionfind::UnionFind;

use super::judge::{Candidate, Judge};
use crate::window::Window;
use crate::{Span, System, TaskId};

/// Each part is compared with every other task, at this many turns.
const TURNS: i64 = 24;
const MAX_TASKS: usize = 200;

/// Turns each part but the first.
pub fn spread(judge: &mut Judge, mut best: Candidate) -> Candidate {
    let system = judge.system;
    if system.tasks.len() > MAX_TASKS {
        return best;
    }
    for part in parts_that_can_turn(system).iter().filter(|part| part[0] > 0) {
        let windows = judge.run(&best.schedule.proposal, Some(&best.schedule)).0.windows();
        let longest = part.iter().map(|&task| system.tasks[task].period).max().unwrap_or_default();
        let turns = (0..TURNS).map(|turn| (longest / TURNS).round_up(2) * turn);
        let turn =
            turns.min_by_key(|&turn| crowding(system, &windows, part, turn)).unwrap_or_default();
        let needs = best.rank.standing.needs;
        best = judge.try_change(best, needs, |proposal| {
            part.iter().for_each(|&task| proposal.shift(task, turn))
        });
    }
    best
}

/// The gated tasks of each set that edges, ties and transforms join, unless a pin or a device holds it.
pub fn parts_that_can_turn(system: &System) -> Vec<Vec<TaskId>> {
    let mut joined = UnionFind::new(system.tasks.len());
    for edge in &system.edges {
        joined.union(edge.from, edge.to);
        joined.union(edge.to, edge.tf_wait.map_or(edge.to, |wait| wait.source));
    }
    for (id, task) in system.tasks.iter().enumerate() {
        joined.union(id, system.leader(id));
        joined.union(id, task.tf_wait.map_or(id, |wait| wait.source));
    }
    let mut parts = vec![Vec::new(); system.tasks.len()];
    for task in (0..system.tasks.len()).filter(|&task| system.tasks[task].is_gated) {
        parts[joined.find(task)].push(task);
    }
    let can_turn = |&task: &TaskId| {
        system.tasks[task].can_be_held() && system.tasks[task].pinned_offset.is_none()
    };
    parts.retain(|part| !part.is_empty() && part.iter().all(can_turn));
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
