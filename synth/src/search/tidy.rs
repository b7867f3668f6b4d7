//! Changes that should cost nothing. Each is kept unless the ranking finds it worse.

use super::judge::{Candidate, Judge};
use super::rank::Needs;
use crate::proposal::{Proposal, set_deadlines};
use crate::verify::Basis;
use crate::{Schedule, Span, System, TaskId};

/// Gives back each thread, hold and cut in a wait that the bounds can do without.
pub fn with_fewer_needs(judge: &mut Judge, mut best: Candidate, may_need: Needs) -> Candidate {
    let (system, start) = (judge.system, best.schedule.proposal.clone());
    let mut held = system.trigger_order();
    held.retain(|&task| judge.ranking.may_run_on_arrival[task] && !start.on_arrival[task]);
    let is_cut = |&task: &TaskId| {
        start.wait_limits[task].is_some_and(|limit| limit < system.tasks[task].allowed_wait())
    };
    let cut: Vec<TaskId> = (0..system.tasks.len()).filter(is_cut).collect();

    best = with_fewer_threads(judge, best, may_need);
    // A task goes best with all that it triggers: if those stay held, they may read an older sample.
    let with_followers = |proposal: &mut Proposal, head| {
        for &task in held.iter().filter(|&&task| system.trigger_chain(task).any(|own| own == head))
        {
            proposal.on_arrival[task] = true;
        }
    };
    best = give_back(judge, best, may_need, &held, &with_followers);
    best =
        give_back(judge, best, may_need, &held, &|proposal, task| proposal.on_arrival[task] = true);
    give_back(judge, best, may_need, &cut, &|proposal, task| {
        proposal.wait_limits[task] = Some(system.tasks[task].allowed_wait())
    })
}

/// Gives back only the threads, which changes no release.
pub fn with_fewer_threads(judge: &mut Judge, best: Candidate, may_need: Needs) -> Candidate {
    let threads = best.schedule.proposal.threads.clone();
    give_back(judge, best, may_need, &threads, &|proposal, executor| {
        proposal.threads.retain(|&own| own != executor)
    })
}

/// Changes all items at once, and then one by one for as long as there are steps.
fn give_back(
    judge: &mut Judge,
    mut best: Candidate,
    may_need: Needs,
    items: &[usize],
    change: &dyn Fn(&mut Proposal, usize),
) -> Candidate {
    best = judge.try_change(best, may_need, |proposal| {
        items.iter().for_each(|&item| change(proposal, item))
    });
    for &item in items {
        if !judge.effort.is_used_up() {
            best = judge.try_change(best, may_need, |proposal| change(proposal, item));
        }
    }
    best
}

/// Makes a schedule easier to read and to live with.
pub fn tidy(judge: &mut Judge, mut best: Candidate) -> Candidate {
    for change in [fewest_slots, start_at_zero, latest_deadlines] {
        let (mut changed, needs) = (best.schedule.proposal.clone(), best.rank.standing.needs);
        change(judge.system, &best.schedule, &mut changed);
        best = judge.try_change(best, needs, |proposal| *proposal = changed);
    }
    best
}

/// Cuts slots that repeat down to one round of them.
fn fewest_slots(_: &System, _: &Schedule, proposal: &mut Proposal) {
    for slots in proposal.timetable.iter_mut().map(|cadence| &mut cadence.slots) {
        let repeats = |&count: &usize| slots.chunks(count).all(|chunk| *chunk == slots[..count]);
        slots.truncate((1..slots.len()).find(repeats).unwrap_or(slots.len()));
    }
}

/// Turns the whole schedule so that it opens with the sensor whose sample travels longest.
fn start_at_zero(system: &System, schedule: &Schedule, proposal: &mut Proposal) {
    if system.tasks.iter().any(|task| task.pinned_offset.is_some() || task.is_device()) {
        return;
    }
    let inputs = system.inputs();
    let sensors = system.edges.iter().enumerate().filter(|(_, edge)| inputs[edge.from].is_empty());
    let longest =
        sensors.max_by_key(|&(id, edge)| schedule.worst_age(id) + system.tasks[edge.from].bcet);
    let turn = -proposal.timetable[longest.map_or(0, |(_, edge)| edge.from)].slots[0].offset;
    for task in (0..system.tasks.len()).filter(|&task| system.tasks[task].is_gated) {
        proposal.shift(task, turn);
    }
}

/// Without priorities, deadlines decide nothing. Each is then at the next release. Where jobs are simulated,
/// it shows the task's slack: how late it could finish, all else being on time, with every bound kept.
fn latest_deadlines(system: &System, schedule: &Schedule, proposal: &mut Proposal) {
    if schedule.needs_preemption() {
        return;
    }
    let timings = &schedule.analysis().timing.tasks;
    let mut slacks: Vec<Span> = system.tasks.iter().map(|task| task.period).collect();
    if schedule.basis == Basis::Simulation {
        for (edge, age) in system.edges.iter().zip(&schedule.analysis().ages) {
            let arrival = |job| timings[edge.from].job(job).latest_finish + system.delivery(edge);
            let waits = age.reads.iter().map(|read| {
                timings[edge.to].job(read.consumer_job).release - arrival(read.producer_job)
            });
            let headroom = (edge.max_age - age.worst).max(Span::ZERO);
            slacks[edge.from] = slacks[edge.from].min(waits.min().unwrap_or(headroom));
            slacks[edge.to] = slacks[edge.to].min(headroom);
        }
    }
    for (task, cadence) in proposal
        .timetable
        .iter_mut()
        .enumerate()
        .filter(|&(task, _)| system.tasks[task].can_be_held())
    {
        set_deadlines(cadence, system.cost(task) + slacks[task]);
    }
}
