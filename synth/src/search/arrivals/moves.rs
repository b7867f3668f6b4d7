//! Small random changes to the timers of a proposal, most of them aimed at a sample that waits.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use crate::graph::Graph;
use crate::phases::{Clock, Start};
use crate::proposal::Proposal;
use crate::robot::TfWait;
use crate::search::effort::random_span;
use crate::usual::Timeline;
use crate::{EdgeId, Robot, Span, TaskId};

/// No more tasks than this are looked at for timers to move along.
const MAX_COMPANY: usize = 64;

/// What a move should change.
#[derive(Clone, Copy)]
pub enum Aim {
    Edge(EdgeId),
    Task(TaskId),
}

/// Draws the changes that the annealers try.
pub struct Moves<'a> {
    robot: &'a Robot,
    graph: &'a Graph,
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
}

impl<'a> Moves<'a> {
    pub fn new(robot: &'a Robot, graph: &'a Graph) -> Self {
        let mut tied = vec![Vec::new(); robot.details.len()];
        for (id, task) in robot.system.tasks.iter().enumerate() {
            if let Some(leader) = task.tied_to {
                tied[leader].push(id);
            }
        }
        Self { robot, graph, tied, tasks_by_executor: robot.tasks_by_executor() }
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
        let system = &self.robot.system;
        let shift = match aim.unwrap_or_else(|| self.any_aim(random)) {
            Aim::Edge(edge) if self.robot.tf_waits[edge].is_some() && random.random() => {
                let (producer, wait) = (system.edges[edge].from, self.robot.tf_waits[edge]?);
                let published = timeline.tasks[producer].jobs.choose(random)?.finish;
                self.to_transform(producer, wait, published, timeline, random)
            }
            Aim::Task(task) if self.robot.details[task].tf_wait.is_some() && random.random() => {
                let start = timeline.tasks[task].jobs.choose(random)?.start;
                self.to_transform(task, self.robot.details[task].tf_wait?, start, timeline, random)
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
        for leader in self.company(&shift, timeline, random) {
            for &task in self.tied[leader].iter().chain([&leader]) {
                proposal.timetable[task].shift(shift.by);
                proposal.timetable[task].normalise();
                proposal.follows[task] = shift.clock;
            }
        }
        Some(proposal)
    }

    fn any_aim(&self, random: &mut Pcg64Mcg) -> Aim {
        let edges = self.robot.system.edges.len();
        if edges > 0 && random.random_ratio(3, 4) {
            Aim::Edge(random.random_range(0..edges as u32) as usize)
        } else {
            Aim::Task(random.random_range(0..self.tied.len() as u32) as usize)
        }
    }

    /// The task that has to be moved to move this one, if that can be done.
    fn movable(&self, timeline: &Timeline, task: TaskId) -> Option<TaskId> {
        let leader = self.robot.system.leader(task);
        let is_pinned = self.robot.system.tasks[leader].pinned_offset.is_some();
        (timeline.phases[task].start == Start::Slots && !is_pinned).then_some(leader)
    }

    /// The movable timer that sets a task off, or is that task.
    fn timer_of(
        &self,
        timeline: &Timeline,
        mut task: TaskId,
        random: &mut Pcg64Mcg,
    ) -> Option<TaskId> {
        while let Some(&edge) = timeline.phases[task].triggers.choose(random) {
            task = self.robot.system.edges[edge].from;
        }
        self.movable(timeline, task)
    }

    /// Brings a sample's arrival and a consumer's start together, by moving either.
    fn along_edge(&self, id: EdgeId, timeline: &Timeline, random: &mut Pcg64Mcg) -> Option<Shift> {
        let edge = &self.robot.system.edges[id];
        let (producer, consumer) = (&timeline.tasks[edge.from], &timeline.tasks[edge.to]);
        let job = consumer.job(random.random_range(
            0..producer.period.div_ceil(consumer.period).max(consumer.jobs.len() as i64),
        ));
        let time = job.reads_at - timeline.deliveries[id];
        // The sample that it reads, the one that it just misses, or any other of a faster producer.
        let choices =
            if random.random() { 2 } else { consumer.period.div_ceil(producer.period).max(2) };
        let sample = producer.finished_by(time) + random.random_range(0..choices);
        let wait = time - producer.job(sample).finish - timeline.waits.hold(id, sample);
        self.closing(wait, [edge.from, edge.to], timeline, random)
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
        self.closing(job.reads_at - needed, [task, wait.source], timeline, random)
    }

    /// Closes a `gap` from one task to another, by moving either of them to the other's clock.
    fn closing(
        &self,
        gap: Span,
        [from, to]: [TaskId; 2],
        timeline: &Timeline,
        random: &mut Pcg64Mcg,
    ) -> Option<Shift> {
        let mut ends = [(to, -gap, from), (from, gap, to)];
        ends.rotate_left(random.random_range(0..2_u32) as usize);
        ends.into_iter().find_map(|(moved, by, other)| {
            let clock = timeline.phases[other].clock;
            let can_follow = clock.is_none_or(|owner| {
                self.robot.is_device(owner) && self.robot.system.tasks[owner].is_gated()
            });
            let timer = self.timer_of(timeline, moved, random).filter(|_| can_follow)?;
            Some(Shift { timer, by, clock, against: self.timer_of(timeline, other, random) })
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
        let on_thread = &self.tasks_by_executor[self.robot.details[task].executor];
        let other = if on_thread.len() > 1 && random.random() {
            *on_thread.choose(random)?
        } else {
            random.random_range(0..self.tied.len() as u32) as usize
        };
        let own = timeline.tasks[task].jobs.choose(random)?;
        let theirs = timeline.tasks[other].jobs.choose(random)?;
        let by = match random.random_range(0..4) {
            0 => theirs.finish - own.reads_at,
            1 => theirs.reads_at - own.finish,
            _ => {
                let distance = random_span(
                    timeline.tasks[task].period / (1 << random.random_range(0..8)),
                    random,
                );
                if random.random() { distance } else { -distance }
            }
        };
        let against = self.timer_of(timeline, other, random);
        Some(Shift { timer, by, clock: timeline.phases[timer].clock, against })
    }

    /// A timer, and at times those after it or before it on its clock, which then stay lined up.
    fn company(&self, shift: &Shift, timeline: &Timeline, random: &mut Pcg64Mcg) -> Vec<TaskId> {
        let edges = &self.robot.system.edges;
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
