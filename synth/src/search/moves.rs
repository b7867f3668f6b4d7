//! Small random changes to the timers of a proposal, most of them aimed at a sample that waits.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use super::effort::random_span;
use crate::chains::Graph;
use crate::phases::{Clock, Start};
use crate::proposal::{Proposal, set_deadlines};
use crate::usual::Timeline;
use crate::verify::{Basis, Scheduler};
use crate::{Allow, Cadence, EdgeId, Span, System, TaskId, TfWait};

/// No more tasks than this are looked at for timers to move along.
const MAX_COMPANY: usize = 64;
/// The most slots that the search gives a task.
const MAX_SLOTS: i64 = 128;

/// What a move should change.
#[derive(Clone, Copy)]
pub enum Aim {
    Edge(EdgeId),
    Task(TaskId),
}

/// Draws the changes that the annealers try.
pub struct Moves<'a> {
    system: &'a System,
    graph: Graph,
    /// Deadlines are changed if they are priorities, and single jobs are moved if periods may be uneven.
    allow: Allow,
    /// For each task that leads a tie, the tasks tied to it.
    tied: Vec<Vec<TaskId>>,
    tasks_by_executor: Vec<Vec<TaskId>>,
}

/// Moves a timer, perhaps to another clock.
struct Shift {
    timer: TaskId,
    by: Span,
    clock: Clock,
    /// A timer that must stay, or the move would achieve nothing.
    against: Option<TaskId>,
    /// The job of the timer that the move is meant for, and after how long its like comes again.
    job: i64,
    repeat: Span,
}

impl<'a> Moves<'a> {
    pub fn new(system: &'a System, graph: Graph, basis: Option<Basis>, allow: Allow) -> Self {
        let allow = Allow {
            priorities: allow.priorities && basis != Some(Basis::Responses(Scheduler::Fair)),
            uneven_periods: allow.uneven_periods && basis == Some(Basis::Simulation),
        };
        let mut tied = vec![Vec::new(); system.tasks.len()];
        for (id, task) in system.tasks.iter().enumerate() {
            if let Some(leader) = task.tied_to {
                tied[leader].push(id);
            }
        }
        Self { system, graph, allow, tied, tasks_by_executor: system.tasks_by_executor() }
    }

    /// The tasks whose offsets can be moved. Of those that are tied, only the leader is listed.
    pub fn timers(&self, timeline: &Timeline) -> Vec<TaskId> {
        (0..self.tied.len()).filter(|&task| self.movable(timeline, task) == Some(task)).collect()
    }

    /// The proposal after one random change, unless the change drawn cannot be made.
    pub fn changed(
        &self,
        proposal: &Proposal,
        timeline: &Timeline,
        aim: Option<Aim>,
        random: &mut Pcg64Mcg,
    ) -> Option<Proposal> {
        let system = self.system;
        let aim = aim.unwrap_or_else(|| self.any_aim(random));
        if self.allow.priorities && random.random_ratio(1, 6) {
            return self.with_new_deadline(proposal, timeline, aim, random);
        }
        let shift = match aim {
            Aim::Edge(edge) if self.system.edges[edge].tf_wait.is_some() && random.random() => {
                let (producer, wait) = (system.edges[edge].from, self.system.edges[edge].tf_wait?);
                let published = timeline.tasks[producer].jobs.choose(random)?.finish;
                self.to_transform(producer, wait, published, timeline, random)
            }
            Aim::Task(task) if self.system.tasks[task].tf_wait.is_some() && random.random() => {
                let start = timeline.tasks[task].jobs.choose(random)?.start;
                self.to_transform(task, self.system.tasks[task].tf_wait?, start, timeline, random)
            }
            Aim::Edge(edge) if !timeline.phases[system.edges[edge].to].triggers.contains(&edge) => {
                self.along_edge(edge, timeline, random)
            }
            Aim::Edge(edge) => self.among_others(system.edges[edge].to, timeline, random),
            Aim::Task(task) => self.among_others(task, timeline, random),
        }?;
        if shift.by == Span::ZERO && shift.clock == timeline.phases[shift.timer].clock {
            return None;
        }
        let mut proposal = proposal.clone();
        if self.allow.uneven_periods && random.random() {
            proposal.timetable[shift.timer] =
                self.with_job_moved(&shift, &proposal.timetable[shift.timer])?;
            return Some(proposal);
        }
        for leader in self.company(&shift, timeline, random) {
            for &task in self.tied[leader].iter().chain([&leader]) {
                proposal.shift(task, shift.by);
                proposal.follows[task] = shift.clock;
            }
        }
        Some(proposal)
    }

    fn any_aim(&self, random: &mut Pcg64Mcg) -> Aim {
        let edges = self.system.edges.len();
        if edges > 0 && random.random_ratio(3, 4) {
            Aim::Edge(random.random_range(0..edges as u32) as usize)
        } else {
            Aim::Task(any_task(self.system, random))
        }
    }

    /// The task that has to be moved to move this one, if that can be done.
    fn movable(&self, timeline: &Timeline, task: TaskId) -> Option<TaskId> {
        let leader = self.system.leader(task);
        let is_pinned = self.system.tasks[leader].pinned_offset.is_some();
        (timeline.phases[task].start == Start::Slots && !is_pinned).then_some(leader)
    }

    /// The movable timer that triggers a task, or is that task.
    fn timer_of(
        &self,
        timeline: &Timeline,
        mut task: TaskId,
        random: &mut Pcg64Mcg,
    ) -> Option<TaskId> {
        while let Some(&edge) = timeline.phases[task].triggers.choose(random) {
            task = self.system.edges[edge].from;
        }
        self.movable(timeline, task)
    }

    /// Brings a sample's arrival and a consumer's start together, by moving either.
    fn along_edge(&self, id: EdgeId, timeline: &Timeline, random: &mut Pcg64Mcg) -> Option<Shift> {
        let edge = &self.system.edges[id];
        let (producer, consumer) = (&timeline.tasks[edge.from], &timeline.tasks[edge.to]);
        let job = random.random_range(
            0..producer.period.div_ceil(consumer.period).max(consumer.jobs.len() as i64),
        );
        let time = consumer.job(job).reads_at - timeline.deliveries[id];
        // The sample that it reads, the one that it just misses, or any other of a faster producer.
        let choices =
            if random.random() { 2 } else { consumer.period.div_ceil(producer.period).max(2) };
        let sample = producer.finished_by(time) + random.random_range(0..choices);
        let wait = time - producer.job(sample).finish - timeline.waits.hold(id, sample);
        self.closing(wait, [(edge.from, sample), (edge.to, job)], timeline, random)
    }

    /// Makes a transform's job start just late enough for a wait that `begins` in a job of `task`.
    fn to_transform(
        &self,
        task: TaskId,
        wait: TfWait,
        begins: Span,
        timeline: &Timeline,
        random: &mut Pcg64Mcg,
    ) -> Option<Shift> {
        let (source, needed) = (&timeline.tasks[wait.source], begins + wait.ahead);
        // The job that it waits for, or the one that is just too soon.
        let job = source.job(source.first_from(needed) - random.random_range(0..2_i64));
        self.closing(job.reads_at - needed, [(task, 0), (wait.source, 0)], timeline, random)
    }

    /// Closes a `gap` from one task's job to another's, by moving either task to the other's clock.
    fn closing(
        &self,
        gap: Span,
        [from, to]: [(TaskId, i64); 2],
        timeline: &Timeline,
        random: &mut Pcg64Mcg,
    ) -> Option<Shift> {
        let mut ends = [(to, -gap, from), (from, gap, to)];
        ends.rotate_left(random.random_range(0..2_u32) as usize);
        ends.into_iter().find_map(|((moved, job), by, (other, _))| {
            let clock = timeline.phases[other].clock;
            let can_follow = clock.is_none_or(|owner| self.system.tasks[owner].is_followed());
            let timer = self.timer_of(timeline, moved, random).filter(|_| can_follow)?;
            let repeat = timeline.tasks[moved].period.lcm(timeline.tasks[other].period)?;
            Some(Shift {
                timer,
                by,
                clock,
                against: self.timer_of(timeline, other, random),
                job,
                repeat,
            })
        })
    }

    /// Puts a job right after or right before another task's, or moves it by chance.
    fn among_others(
        &self,
        task: TaskId,
        timeline: &Timeline,
        random: &mut Pcg64Mcg,
    ) -> Option<Shift> {
        let timer = self.timer_of(timeline, task, random)?;
        let on_thread = &self.tasks_by_executor[self.system.tasks[task].executor];
        let other = if on_thread.len() > 1 && random.random() {
            *on_thread.choose(random)?
        } else {
            any_task(self.system, random)
        };
        let run = &timeline.tasks[task];
        let job = random.random_range(0..run.jobs.len() as i64);
        let own = run.job(job);
        let theirs = timeline.tasks[other].jobs.choose(random)?;
        let nearest = |by: Span| (by + run.period / 2).modulo(run.period) - run.period / 2;
        let by = match random.random_range(0..4) {
            0 => nearest(theirs.finish - own.reads_at),
            1 => nearest(theirs.reads_at - own.finish),
            _ => {
                let distance = random_span(run.period / (1 << random.random_range(0..8)), random);
                if random.random() { distance } else { -distance }
            }
        };
        let against = self.timer_of(timeline, other, random);
        Some(Shift {
            timer,
            by,
            clock: timeline.phases[timer].clock,
            against,
            job,
            repeat: run.period * run.jobs.len() as i64,
        })
    }

    /// Under EDF a deadline is a priority.
    fn with_new_deadline(
        &self,
        proposal: &Proposal,
        timeline: &Timeline,
        aim: Aim,
        random: &mut Pcg64Mcg,
    ) -> Option<Proposal> {
        let task = match aim {
            Aim::Edge(edge) => {
                *[self.system.edges[edge].from, self.system.edges[edge].to].choose(random)?
            }
            Aim::Task(task) => task,
        };
        let (cost, run) = (self.system.cost(task), &timeline.tasks[task]);
        let response = run.jobs.iter().map(|job| job.finish - job.reads_at).max()?;
        let [little, much] = [cost, run.period - cost].map(|most| cost + random_span(most, random));
        let mut changed = proposal.clone();
        set_deadlines(
            &mut changed.timetable[task],
            *[cost, response, little, much, run.period].choose(random)?,
        );
        (timeline.phases[task].start == Start::Slots && changed != *proposal).then_some(changed)
    }

    /// Gives the timer enough slots for one job in every `repeat` to move alone, and moves that job.
    fn with_job_moved(&self, shift: &Shift, cadence: &Cadence) -> Option<Cadence> {
        let (period, cost) = (cadence.period, self.system.cost(shift.timer));
        let (count, stride) =
            (cadence.cycle().lcm(shift.repeat)?.div_floor(period), shift.repeat.div_floor(period));
        if count > MAX_SLOTS || stride == 0 || !self.tied[shift.timer].is_empty() {
            return None;
        }
        let allowance = cadence.slots.iter().map(|slot| slot.deadline - slot.offset).max()?;
        let mut moved =
            Cadence { period, slots: (0..count).map(|job| cadence.slot(job)).collect() };
        for slot in moved
            .slots
            .iter_mut()
            .skip(shift.job.rem_euclid(stride) as usize)
            .step_by(stride as usize)
        {
            slot.offset += shift.by;
        }
        set_deadlines(&mut moved, allowance);
        moved.normalise();
        moved.slots.iter().all(|slot| slot.deadline - slot.offset >= cost).then_some(moved)
    }

    /// A timer, and at times those after it or before it on its clock, which then stay lined up.
    fn company(&self, shift: &Shift, timeline: &Timeline, random: &mut Pcg64Mcg) -> Vec<TaskId> {
        let edges = &self.system.edges;
        let (goes_on, goes_back): (bool, bool) = (random.random(), random.random_ratio(1, 3));
        let clock = timeline.phases[shift.timer].clock;
        let mut reached = vec![shift.timer];
        let mut next = 0;
        while next < reached.len() && reached.len() < MAX_COMPANY {
            let task = reached[next];
            let after = self.graph.outputs[task].iter().filter(|_| goes_on).map(|&id| edges[id].to);
            let before =
                self.graph.inputs[task].iter().filter(|_| goes_back).map(|&id| edges[id].from);
            for other in after.chain(before) {
                if timeline.phases[other].clock == clock
                    && Some(other) != shift.against
                    && !reached.contains(&other)
                {
                    reached.push(other);
                }
            }
            next += 1;
        }
        let mut timers: Vec<TaskId> =
            reached.into_iter().filter_map(|task| self.movable(timeline, task)).collect();
        timers.sort_unstable();
        timers.dedup();
        timers
    }
}

/// A task, at random.
pub fn any_task(system: &System, random: &mut Pcg64Mcg) -> TaskId {
    random.random_range(0..system.tasks.len() as u32) as usize
}
