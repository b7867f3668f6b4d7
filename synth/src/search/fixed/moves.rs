//! Small random changes to a timetable, most of them aimed at what its analysis found.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use crate::search::effort::random_span;
use crate::verify::{Analysis, Fault};
use crate::{Cadence, EdgeId, Slot, Span, System, TaskId, Timetable};

/// The most slots that the search gives a task.
const MAX_SLOTS: i64 = 128;
/// The most tasks that move together.
const MAX_MOVED_TOGETHER: usize = 8;

/// Draws the changes that the annealer tries.
pub struct Moves<'a> {
    system: &'a System,
    per_job: bool,
    gated: Vec<TaskId>,
    /// For each task, the tasks of its tie, itself included.
    tied: Vec<Vec<TaskId>>,
    /// For each task, its edges in and out.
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
        for task in tasks.clone() {
            by_leader[system.leader(task)].push(task);
        }
        for (id, edge) in system.edges.iter().enumerate() {
            edges_at[edge.from].push(id);
            edges_at[edge.to].push(id);
        }
        let tied = tasks.clone().map(|task| by_leader[system.leader(task)].clone()).collect();
        let gated = tasks.filter(|&task| system.tasks[task].is_gated()).collect();
        Self { system, per_job, gated, tied, edges_at }
    }

    /// The timetable after one random change, unless the change drawn cannot be made.
    pub fn changed(
        &self,
        timetable: &Timetable,
        analysis: &Analysis,
        faults: &[Fault],
        random: &mut Pcg64Mcg,
    ) -> Option<Timetable> {
        let (task, edge) = self.aim(faults, random)?;
        // Of ten changes, two are to a deadline, five follow an edge and three look to the cores.
        let along_edge = match (random.random_range(0..10), edge) {
            (0..2, _) => {
                let cadence = self.with_new_deadline(task, &timetable[task], analysis, random)?;
                return Some(replacing(timetable, task, cadence));
            }
            (2..7, Some(edge)) => self.along_edge(edge, analysis, random),
            _ => None,
        };
        let shift = match along_edge {
            Some(shift) => shift,
            None => self.among_others(task, analysis, random)?,
        };
        let moves_one_job = self.per_job && random.random_ratio(1, 2);
        if moves_one_job {
            let cadence = self.with_job_moved(&shift, &timetable[shift.task])?;
            return Some(replacing(timetable, shift.task, cadence));
        }
        let mut timetable = timetable.clone();
        for task in self.moved_with(shift.task, edge, random) {
            timetable[task].shift(shift.by);
            timetable[task].normalise();
        }
        Some(timetable)
    }

    /// The task to change, and one of its edges. Two times in three they are those of a fault.
    fn aim(&self, faults: &[Fault], random: &mut Pcg64Mcg) -> Option<(TaskId, Option<EdgeId>)> {
        let fault = faults.choose(random);
        let aims_at_fault = fault.is_some() && random.random_ratio(2, 3);
        let task = match fault {
            Some(&(Fault::Stale { edge, .. } | Fault::NoNewSample { edge, .. }))
                if aims_at_fault =>
            {
                let ends = &self.system.edges[edge];
                let task = if random.random() { ends.from } else { ends.to };
                return Some((task, Some(edge)));
            }
            Some(&Fault::MissedDeadline { task, .. }) if aims_at_fault => task,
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
        // The sample that it reads, or the one that it just misses.
        let sample = read.producer_job + random.random_range(0..2);
        let mut wait = consumer.job(read.consumer_job).earliest_start
            - (producer.job(sample).latest_finish + self.system.delivery(edge));
        if sample == read.producer_job && read.age > edge.max_age && random.random() {
            wait = wait.min(read.age - edge.max_age);
        }
        let repeat = self.system.tasks[edge.from].period.lcm(self.system.tasks[edge.to].period)?;
        let moves_consumer = random.random();
        if moves_consumer {
            Some(Shift { task: edge.to, by: -wait, job: read.consumer_job, repeat })
        } else {
            Some(Shift { task: edge.from, by: wait, job: sample, repeat })
        }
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
        let own = timing.job(job);
        let other_task = *self.gated.choose(random)?;
        let other = analysis.timing.tasks[other_task].jobs.choose(random)?;
        let nearest = |by: Span| (by + period / 2).modulo(period) - period / 2;
        let by = match random.random_range(0..4) {
            0 => nearest(other.latest_finish - own.release),
            1 => nearest(other.release - (own.release + self.system.cost(task))),
            2 => own.latest_finish - (own.release + self.system.cost(task)),
            _ => {
                let limit = period / (1 << random.random_range(1..8));
                let distance = random_span(limit, random);
                if random.random() { distance } else { -distance }
            }
        };
        Some(Shift { task, by, job, repeat: timing.cycle })
    }

    /// Under EDF a deadline is a priority.
    fn with_new_deadline(
        &self,
        task: TaskId,
        cadence: &Cadence,
        analysis: &Analysis,
        random: &mut Pcg64Mcg,
    ) -> Option<Cadence> {
        let (cost, period) = (self.system.cost(task), self.system.tasks[task].period);
        let allowance = match random.random_range(0..5) {
            0 => cost,
            1 => period,
            2 => analysis.timing.tasks[task].response(),
            3 => cost + random_span(cost, random),
            _ => cost + random_span(period - cost, random),
        };
        if !self.system.tasks[task].is_gated() {
            return None;
        }
        let mut cadence = cadence.clone();
        set_deadlines(&mut cadence, allowance);
        Some(cadence)
    }

    /// Gives the task enough slots for one job in every `repeat` to move alone, and moves it.
    fn with_job_moved(&self, shift: &Shift, cadence: &Cadence) -> Option<Cadence> {
        let period = cadence.period;
        let count = cadence.cycle().lcm(shift.repeat)?.div_floor(period);
        if count > MAX_SLOTS || !self.can_move(shift.task) || self.tied[shift.task].len() > 1 {
            return None;
        }
        let allowance_of = |slot: &Slot| slot.deadline - slot.offset;
        let allowance = cadence.slots.iter().map(allowance_of).max()?;
        let mut moved =
            Cadence { period, slots: (0..count).map(|job| cadence.slot(job)).collect() };
        let stride = shift.repeat.div_floor(period);
        let first = shift.job.rem_euclid(stride);
        for slot in moved.slots.iter_mut().skip(first as usize).step_by(stride as usize) {
            slot.offset += shift.by;
        }
        set_deadlines(&mut moved, allowance);
        moved.normalise();
        let cost = self.system.cost(shift.task);
        let every_job_fits = moved.slots.iter().all(|slot| allowance_of(slot) >= cost);
        every_job_fits.then_some(moved)
    }

    /// A task, and at times some neighbours whose ages to it then stay as they are.
    fn moved_with(
        &self,
        task: TaskId,
        except: Option<EdgeId>,
        random: &mut Pcg64Mcg,
    ) -> Vec<TaskId> {
        let mut moved = if self.can_move(task) { self.tied[task].clone() } else { Vec::new() };
        let chance_in_three = random.random_range(0..3);
        let mut next = 0;
        while next < moved.len() && moved.len() < MAX_MOVED_TOGETHER {
            let member = moved[next];
            for &id in self.edges_at[member].iter().filter(|&&id| Some(id) != except) {
                let edge = &self.system.edges[id];
                let other = if edge.from == member { edge.to } else { edge.from };
                let is_drawn = random.random_ratio(chance_in_three, 3);
                if is_drawn && self.can_move(other) && !moved.contains(&other) {
                    moved.extend(&self.tied[other]);
                }
            }
            next += 1;
        }
        moved
    }

    fn can_move(&self, task: TaskId) -> bool {
        self.system.tasks[task].is_gated()
            && self.system.tasks[self.system.leader(task)].pinned_offset.is_none()
    }
}

fn replacing(timetable: &Timetable, task: TaskId, cadence: Cadence) -> Timetable {
    let mut timetable = timetable.clone();
    timetable[task] = cadence;
    timetable
}

/// Makes each job due `allowance` after its release, or at the next release if that is sooner.
pub fn set_deadlines(cadence: &mut Cadence, allowance: Span) {
    for job in 0..cadence.slots.len() {
        let gap = cadence.release(job as i64 + 1) - cadence.release(job as i64);
        let slot = &mut cadence.slots[job];
        slot.deadline = slot.offset + allowance.min(gap);
    }
}
