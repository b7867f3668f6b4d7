//! Small random changes to a timetable, most of them aimed at what its analysis found.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use crate::verify::{Analysis, Fault};
use crate::{Cadence, EdgeId, Span, System, TaskId, Timetable};

/// The most slots that the search gives a task.
const MAX_SLOTS: i64 = 128;
/// The most tasks that move together.
const MAX_CONVOY: usize = 8;

pub struct Moves<'a> {
    system: &'a System,
    per_job: bool,
    gated: Vec<TaskId>,
    /// For each task, the tasks of its tie, itself included.
    tied: Vec<Vec<TaskId>>,
    edges_at: Vec<Vec<EdgeId>>,
}

/// Moves a task's releases: all of them, or those of one job in every `repeat`.
struct Shift {
    task: TaskId,
    by: Span,
    job: i64,
    repeat: Span,
}

impl<'a> Moves<'a> {
    pub fn new(system: &'a System, per_job: bool) -> Self {
        let tasks = 0..system.tasks.len();
        let (mut by_leader, mut edges_at) =
            (vec![Vec::new(); tasks.end], vec![Vec::new(); tasks.end]);
        tasks.clone().for_each(|task| by_leader[system.leader(task)].push(task));
        for (id, edge) in system.edges.iter().enumerate() {
            edges_at[edge.from].push(id);
            edges_at[edge.to].push(id);
        }
        let tied = tasks.clone().map(|task| by_leader[system.leader(task)].clone()).collect();
        let gated = tasks.filter(|&task| system.tasks[task].is_gated()).collect();
        Self { system, per_job, gated, tied, edges_at }
    }

    /// Changes the timetable. `None` means that the change drawn cannot be made.
    pub fn apply(
        &self,
        timetable: &mut Timetable,
        analysis: &Analysis,
        faults: &[Fault],
        random: &mut Pcg64Mcg,
    ) -> Option<()> {
        let (task, edge) = self.aim(faults, random)?;
        let shift = match random.random_range(0..10) {
            0..2 => return self.change_deadline(task, timetable, analysis, random),
            2..7 => edge.and_then(|edge| self.along_edge(edge, analysis, random)),
            _ => None,
        };
        let shift = shift.or_else(|| self.among_others(task, analysis, random))?;
        if self.per_job && random.random_ratio(1, 2) {
            return self.move_job(&shift, timetable);
        }
        for task in self.convoy(shift.task, edge, random) {
            timetable[task].shift(shift.by);
            timetable[task].normalise();
        }
        Some(())
    }

    fn aim(&self, faults: &[Fault], random: &mut Pcg64Mcg) -> Option<(TaskId, Option<EdgeId>)> {
        let task = match faults.choose(random).filter(|_| random.random_ratio(2, 3)) {
            Some(&(Fault::Stale { edge, .. } | Fault::NoNewSample { edge, .. })) => {
                let ends = &self.system.edges[edge];
                return Some((if random.random() { ends.from } else { ends.to }, Some(edge)));
            }
            Some(&Fault::MissedDeadline { task, .. }) => task,
            _ => *self.gated.choose(random)?,
        };
        Some((task, self.edges_at[task].choose(random).copied()))
    }

    /// Brings a sample's arrival and a consumer's start together, by moving either.
    fn along_edge(&self, id: EdgeId, analysis: &Analysis, random: &mut Pcg64Mcg) -> Option<Shift> {
        let (edge, reads) = (&self.system.edges[id], &analysis.ages[id].reads);
        let read = if random.random() {
            reads.iter().max_by_key(|read| read.age)
        } else {
            reads.choose(random)
        }?;
        let (producer, consumer) =
            (&analysis.timing.tasks[edge.from], &analysis.timing.tasks[edge.to]);
        let sample = read.producer_job + random.random_range(0..2);
        let mut wait = consumer.job(read.consumer_job).earliest_start
            - (producer.job(sample).latest_finish + self.system.delivery(edge));
        if sample == read.producer_job && read.age > edge.max_age && random.random() {
            wait = wait.min(read.age - edge.max_age);
        }
        let repeat = self.system.tasks[edge.from].period.lcm(self.system.tasks[edge.to].period)?;
        Some(match random.random() {
            true => Shift { task: edge.to, by: -wait, job: read.consumer_job, repeat },
            false => Shift { task: edge.from, by: wait, job: sample, repeat },
        })
    }

    /// Puts a job right after or right before another task's, or moves it by chance.
    fn among_others(
        &self,
        task: TaskId,
        analysis: &Analysis,
        random: &mut Pcg64Mcg,
    ) -> Option<Shift> {
        let (timing, period) = (&analysis.timing.tasks[task], self.system.tasks[task].period);
        let job = random.random_range(0..timing.jobs.len() as i64);
        let (own, other) = (
            timing.job(job),
            analysis.timing.tasks[*self.gated.choose(random)?].jobs.choose(random)?,
        );
        let nearest = |by: Span| (by + period / 2).modulo(period) - period / 2;
        let by = match random.random_range(0..4) {
            0 => nearest(other.latest_finish - own.release),
            1 => nearest(other.release - (own.release + self.system.cost(task))),
            2 => own.latest_finish - (own.release + self.system.cost(task)),
            _ => {
                round(period / (1 << random.random_range(1..8)), random)
                    * if random.random() { 1 } else { -1 }
            }
        };
        Some(Shift { task, by, job, repeat: timing.cycle })
    }

    /// Under EDF a deadline is a priority.
    fn change_deadline(
        &self,
        task: TaskId,
        timetable: &mut Timetable,
        analysis: &Analysis,
        random: &mut Pcg64Mcg,
    ) -> Option<()> {
        let (cost, period) = (self.system.cost(task), self.system.tasks[task].period);
        let allowance = match random.random_range(0..5) {
            0 => cost,
            1 => period,
            2 => analysis.timing.tasks[task].response(),
            3 => cost + round(cost, random),
            _ => cost + round(period - cost, random),
        };
        self.system.tasks[task].is_gated().then(|| set_deadlines(&mut timetable[task], allowance))
    }

    fn move_job(&self, shift: &Shift, timetable: &mut Timetable) -> Option<()> {
        let cadence = &mut timetable[shift.task];
        let count = cadence.cycle().lcm(shift.repeat)?.div_floor(cadence.period);
        if count > MAX_SLOTS || !self.can_move(shift.task) || self.tied[shift.task].len() > 1 {
            return None;
        }
        let allowance = cadence.slots.iter().map(|slot| slot.deadline - slot.offset).max()?;
        cadence.slots = (0..count).map(|job| cadence.slot(job)).collect();
        let stride = shift.repeat.div_floor(cadence.period);
        for slot in cadence
            .slots
            .iter_mut()
            .skip(shift.job.rem_euclid(stride) as usize)
            .step_by(stride as usize)
        {
            slot.offset += shift.by;
        }
        set_deadlines(cadence, allowance);
        cadence.normalise();
        cadence
            .slots
            .iter()
            .all(|slot| slot.deadline - slot.offset >= self.system.cost(shift.task))
            .then_some(())
    }

    /// A task, and at times some neighbours whose ages to it then stay as they are.
    fn convoy(&self, task: TaskId, except: Option<EdgeId>, random: &mut Pcg64Mcg) -> Vec<TaskId> {
        let mut convoy = if self.can_move(task) { self.tied[task].clone() } else { Vec::new() };
        let eagerness = random.random_range(0..3);
        let mut next = 0;
        while next < convoy.len() && convoy.len() < MAX_CONVOY {
            let member = convoy[next];
            for &id in self.edges_at[member].iter().filter(|&&id| Some(id) != except) {
                let edge = &self.system.edges[id];
                let other = if edge.from == member { edge.to } else { edge.from };
                if random.random_ratio(eagerness, 3)
                    && self.can_move(other)
                    && !convoy.contains(&other)
                {
                    convoy.extend(&self.tied[other]);
                }
            }
            next += 1;
        }
        convoy
    }

    fn can_move(&self, task: TaskId) -> bool {
        self.system.tasks[task].is_gated()
            && self.system.tasks[self.system.leader(task)].pinned_offset.is_none()
    }
}

/// A random span of up to about `limit`, with two significant digits so that schedules stay readable.
fn round(limit: Span, random: &mut Pcg64Mcg) -> Span {
    Span::nanos(random.random_range(0..=limit.as_nanos().max(0))).round_up(2)
}

/// Makes each job due `allowance` after its release, or at the next release if that is sooner.
pub fn set_deadlines(cadence: &mut Cadence, allowance: Span) {
    for job in 0..cadence.slots.len() {
        let gap = cadence.release(job as i64 + 1) - cadence.release(job as i64);
        let slot = &mut cadence.slots[job];
        slot.deadline = slot.offset + allowance.min(gap);
    }
}
