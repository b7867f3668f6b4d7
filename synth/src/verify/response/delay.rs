//! How long other jobs can keep a task's job from finishing.
//!
//! A job that is released and not running waits for one of three things: an earlier job of its
//! own, another job on its thread, or a core. The last needs all cores to be busy. Each other
//! task's work is bounded from its window, as in Bertogna and Cirinei (RTSS 2007), and a run of
//! the task's own jobs is followed as in Tindell, Burns and Wellings (Real-Time Systems, 1994).
//!
//! Under fair sharing a job is never stopped, only slowed. While its thread does some work, no other
//! gets more time than that, however much it has to do. So a heavy thread delays a light one very little.
//!
//! Only that relies on an executor's tasks *not* running at once. The other bounds hold with more threads too.

use std::collections::HashMap;

use fixedbitset::FixedBitSet;

use super::busy::{Member, families};
use super::{Finish, Responses, Scheduler, UNBOUNDED};
use crate::phases::Start;
use crate::verify::interference::longest_hold;
use crate::{ExecutorId, HostId, Span, TaskId};

/// A task with more of its jobs in a row than this is taken never to catch up.
const MAX_JOBS_IN_A_ROW: i64 = 64;
/// The same for a job whose delay is still growing after so many turns.
const MAX_TURNS: usize = 100;
const TURNS_WITH_PARTS: usize = 12;
/// On a host with more tasks, all share one estimate of the wait for a core, which ignores their
/// phases. Taking them pair by pair would need quadratic time.
const MAX_TASKS_BY_PAIRS: usize = 200;

const NEVER: Finish = Finish { after_own_release: UNBOUNDED, after_last_release: UNBOUNDED };

/// What is known of another task's phase.
#[derive(Clone, Copy)]
enum Relation {
    Unknown,
    /// From job to job, the phase between the two moves by multiples of this.
    Known(Span),
    /// Its job `k` has finished before this task's job `k` is released.
    Triggers,
    /// Its job `k` is released only after this task's job `k` has finished.
    IsTriggered,
}

/// The tasks that can delay one task.
#[derive(Default)]
struct Rivals {
    on_thread: Vec<(TaskId, Relation)>,
    /// Left empty on a large host. Those of one thread are together.
    on_host: Vec<(TaskId, Relation)>,
}

/// Which jobs can take a core from a job.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Ahead {
    All,
    /// All, but each only for as long as the job runs itself.
    EqualShares,
    /// Those of tasks whose allowance is no longer than its own.
    HigherLevels,
    EarlierDeadlines,
}

/// A stretch in which a task has a job pending all the time. It starts with a release.
#[derive(Clone, Copy)]
struct Stretch {
    task: TaskId,
    ahead: Ahead,
    /// None if it is the busy period of the task's whole thread.
    jobs: i64,
    length: Span,
    /// Whether to count only the part of a job that can fall within the stretch.
    counts_parts: bool,
}

pub(super) struct Delays {
    rivals: Vec<Rivals>,
    tasks_by_host: Vec<Vec<TaskId>>,
    /// For each task, whether its host or its thread has more work than time.
    is_overloaded: Vec<bool>,
    /// This round's waits for a core on large hosts, by all that they depend on.
    shared_waits: HashMap<(HostId, Ahead, Span, Span), Span>,
    /// Under fair sharing, each task's family, and this round's longest busy period of each thread.
    members: Vec<Member>,
    busy_periods: HashMap<ExecutorId, Option<Span>>,
    pub steps: u64,
}

impl Delays {
    pub fn new(all: &Responses, order: &[TaskId]) -> Self {
        let system = all.system;
        let mut tasks_by_host = vec![Vec::new(); system.hosts.len() + 1];
        for (id, task) in system.tasks.iter().enumerate() {
            tasks_by_host[task.host].push(id);
        }
        for tasks in &mut tasks_by_host {
            tasks.sort_by_key(|&task| system.tasks[task].executor);
        }
        let mut tasks_by_thread = system.tasks_by_executor();
        for &executor in &all.proposal.threads {
            tasks_by_thread[executor].clear();
        }
        let mut is_overloaded = vec![false; order.len()];
        let hosts = tasks_by_host.iter().zip(system.host_ids().map(|host| system.cores_of(host)));
        // Under fair sharing, a light task gets its share even on a host that is overloaded.
        let hosts = hosts.filter(|_| all.scheduler != Scheduler::Fair);
        for (tasks, cores) in hosts.chain(tasks_by_thread.iter().map(|tasks| (tasks, 1))) {
            if system.is_overload(tasks, cores) {
                for &task in tasks {
                    is_overloaded[task] = true;
                }
            }
        }

        let triggers = all_triggers(all, order);
        let rivals_of = |task: TaskId| {
            let related = |&other: &TaskId| (other, relation(all, &triggers, task, other));
            let thread = &tasks_by_thread[system.tasks[task].executor];
            let host = &tasks_by_host[system.tasks[task].host];
            let host = if host.len() <= MAX_TASKS_BY_PAIRS { &host[..] } else { &[] };
            let is_elsewhere =
                |other: &&TaskId| **other != task && thread.binary_search(other).is_err();
            Rivals {
                on_thread: thread.iter().filter(|&&other| other != task).map(related).collect(),
                on_host: host.iter().filter(is_elsewhere).map(related).collect(),
            }
        };
        let unless_overloaded =
            |task| if is_overloaded[task] { Rivals::default() } else { rivals_of(task) };
        let rivals: Vec<Rivals> = (0..order.len()).map(unless_overloaded).collect();
        let pairs: usize = rivals.iter().map(|own| own.on_thread.len() + own.on_host.len()).sum();
        let steps = (20 * pairs + 200 * order.len()) as u64;
        let (shared_waits, busy_periods, members) =
            (HashMap::new(), HashMap::new(), families(all, order));
        Self { rivals, tasks_by_host, is_overloaded, shared_waits, members, busy_periods, steps }
    }

    pub fn start_round(&mut self) {
        self.shared_waits.clear();
        self.busy_periods.clear();
    }

    pub fn finish(&mut self, all: &Responses, task: TaskId) -> Finish {
        match all.scheduler {
            Scheduler::Any => return self.finish_behind(all, task, Ahead::All, Span::LIMIT),
            Scheduler::Fair => return self.finish_in_shares(all, task),
            Scheduler::ByDeadline => {}
        }
        let by_levels = self.finish_behind(all, task, Ahead::HigherLevels, Span::LIMIT);
        let by_edf = self.finish_behind(all, task, Ahead::EarlierDeadlines, Span::LIMIT);
        Finish {
            after_own_release: by_levels.after_own_release.max(by_edf.after_own_release),
            after_last_release: by_levels.after_last_release.max(by_edf.after_last_release),
        }
    }

    /// The sooner of what follows from the task's rivals, and from its thread's busy period.
    fn finish_in_shares(&mut self, all: &Responses, task: TaskId) -> Finish {
        let busy = self.busy_period(all, task);
        let own = self.finish_behind(all, task, Ahead::EqualShares, busy.unwrap_or(Span::LIMIT));
        let in_family = busy.map_or(NEVER, |busy| self.members[task].finish(all, task, busy));
        Finish {
            after_own_release: own.after_own_release.min(in_family.after_own_release),
            after_last_release: own.after_last_release.min(in_family.after_last_release),
        }
    }

    /// That of the task's thread, if it shares one. See [`busy`](super::busy).
    fn busy_period(&mut self, all: &Responses, task: TaskId) -> Option<Span> {
        let others = self.rivals[task].on_thread.iter().map(|&(other, _)| other);
        let executor = all.system.tasks[task].executor;
        others.clone().next()?;
        if let Some(&known) = self.busy_periods.get(&executor) {
            return known;
        }
        let members: Vec<Member> = others.chain([task]).map(|id| self.members[id]).collect();
        let length = members.iter().map(|member| member.time).sum();
        let stretch =
            Stretch { task, ahead: Ahead::EqualShares, jobs: 0, length, counts_parts: true };
        let needed = |delays: &mut Self, stretch: Stretch| {
            let time = |&Member { head, time, .. }: &Member| {
                let bounds = &all.bounds[head];
                let reach =
                    stretch.length + bounds.last_release - bounds.opens + extra_jitter(all, head);
                if bounds.is_bounded() {
                    time * reach.div_ceil(all.system.tasks[head].period)
                } else {
                    Span::LIMIT
                }
            };
            let on_thread = members
                .iter()
                .map(time)
                .fold(Span::ZERO, |sum, time| (sum + time).min(Span::LIMIT));
            on_thread + delays.wait_on_host(all, stretch, on_thread)
        };
        let busy = self.longest(stretch, Span::LIMIT, needed);
        *self.busy_periods.entry(executor).or_insert(busy)
    }

    /// Follows a run of the task's jobs, each released as soon as it can be, until one finds the
    /// job before it finished. Gives up if that takes longer than `limit`.
    fn finish_behind(
        &mut self,
        all: &Responses,
        task: TaskId,
        ahead: Ahead,
        limit: Span,
    ) -> Finish {
        let (system, bounds) = (all.system, &all.bounds[task]);
        let period = system.tasks[task].period;
        let jitter = bounds.last_release - bounds.opens + extra_jitter(all, task);
        if self.is_overloaded[task] || jitter > period * MAX_JOBS_IN_A_ROW {
            return NEVER;
        }
        let mut finish = Finish { after_own_release: Span::ZERO, after_last_release: Span::ZERO };
        let mut length = Span::ZERO;
        for jobs in 1..=MAX_JOBS_IN_A_ROW {
            let least = length + system.cost(task);
            let stretch = Stretch { task, ahead, jobs, length: least, counts_parts: true };
            let Some(longest) =
                self.longest(stretch, limit, |delays, stretch| delays.time_needed(all, stretch))
            else {
                break;
            };
            length = longest;
            let own_release = (period * (jobs - 1) - jitter).max(Span::ZERO);
            finish.after_own_release = finish.after_own_release.max(length - own_release);
            finish.after_last_release = finish.after_last_release.max(length - period * (jobs - 1));
            if length <= period * jobs - jitter {
                if !all.phases[task].is_periodic {
                    finish.after_last_release = finish.after_own_release;
                }
                return finish;
            }
        }
        NEVER
    }

    /// Lengthens a stretch until all that can run in it fits.
    ///
    /// Counting parts of jobs is tighter, but a stretch may then grow by very little in each turn.
    /// So it has to grow by a share at least, and after some turns whole jobs are counted.
    fn longest(
        &mut self,
        mut stretch: Stretch,
        limit: Span,
        time_needed: impl Fn(&mut Self, Stretch) -> Span,
    ) -> Option<Span> {
        for turn in 0..MAX_TURNS {
            stretch.counts_parts = turn < TURNS_WITH_PARTS;
            let needed = time_needed(self, stretch);
            if needed >= limit {
                return None;
            }
            if needed <= stretch.length {
                return Some(needed);
            }
            stretch.length = needed.max(stretch.length + stretch.length / 32);
        }
        None
    }

    fn time_needed(&mut self, all: &Responses, stretch: Stretch) -> Span {
        let (system, task) = (all.system, stretch.task);
        let rivals = &self.rivals[task];
        self.steps += 10 * (2 + rivals.on_thread.len()) as u64;

        // The thread runs at the priority of whichever job has it.
        let mut urgency = urgency(all, stretch);
        let mut on_thread = system.cost(task) * stretch.jobs;
        for &(other, relation) in &rivals.on_thread {
            let work = work(all, stretch, other, relation, system.cost(other));
            on_thread = (on_thread + work).min(Span::LIMIT);
            if work > Span::ZERO {
                let released_by = if stretch.ahead == Ahead::EarlierDeadlines {
                    stretch.length
                } else {
                    Span::ZERO
                };
                urgency = urgency.max(released_by + all.allowance(other));
            }
        }

        let limit = if stretch.ahead == Ahead::EqualShares { on_thread } else { urgency };
        on_thread + self.wait_on_host(all, stretch, limit)
    }

    /// See [`wait_for_core`].
    fn wait_on_host(&mut self, all: &Responses, stretch: Stretch, limit: Span) -> Span {
        let (host, rivals) =
            (all.system.tasks[stretch.task].host, &self.rivals[stretch.task].on_host);
        let tasks = &self.tasks_by_host[host];
        self.steps += 10 * rivals.len() as u64;
        if tasks.len() <= MAX_TASKS_BY_PAIRS {
            // A whole thread's busy period may start at any phase.
            let related = |&(other, relation)| {
                (other, if stretch.jobs == 0 { Relation::Unknown } else { relation })
            };
            return wait_for_core(all, stretch, limit, rivals.iter().map(related));
        }
        let stretch =
            Stretch { length: stretch.length.round_up(1), counts_parts: false, ..stretch };
        let limit = if stretch.ahead == Ahead::All { Span::ZERO } else { limit.round_up(1) };
        let wait = self
            .shared_waits
            .entry((host, stretch.ahead, limit, stretch.length))
            .or_insert_with(|| {
                self.steps += 20 * tasks.len() as u64;
                wait_for_core(
                    all,
                    stretch,
                    limit,
                    tasks.iter().map(|&other| (other, Relation::Unknown)),
                )
            });
        *wait
    }
}

/// The lowest priority of a task's own jobs in a stretch. Under EDF it is the last deadline, counted
/// from the start of the stretch. Otherwise it is the task's allowance.
fn urgency(all: &Responses, stretch: Stretch) -> Span {
    let (task, allowance) = (stretch.task, all.allowance(stretch.task));
    if stretch.ahead != Ahead::EarlierDeadlines || stretch.jobs == 1 {
        return allowance;
    }
    let last_release =
        all.system.tasks[task].period * (stretch.jobs - 1) + deadline_jitter(all, task);
    last_release.min(stretch.length) + allowance
}

/// For how long `others` can keep a thread from a core. `limit` is the thread's [`urgency`], or under fair
/// sharing its own work.
fn wait_for_core(
    all: &Responses,
    stretch: Stretch,
    limit: Span,
    others: impl Iterator<Item = (TaskId, Relation)>,
) -> Span {
    let system = all.system;
    let work_ahead = |(other, relation)| {
        let most = match stretch.ahead {
            Ahead::HigherLevels if all.allowance(other) > limit => Span::ZERO,
            Ahead::EarlierDeadlines => work_due_within(all, other, limit),
            _ => Span::LIMIT,
        };
        let cost = all.system.cost_on_core(other);
        (
            other,
            if most > Span::ZERO {
                most.min(work(all, stretch, other, relation, cost))
            } else {
                most
            },
        )
    };
    let works = others.map(work_ahead).filter(|&(_, work)| work > Span::ZERO);
    let cores = system.cores_of(system.tasks[stretch.task].host);
    if stretch.ahead != Ahead::EqualShares {
        return longest_hold(works.map(|(_, work)| work).collect(), cores);
    }
    let share_a_thread = |&(a, _): &(TaskId, Span), &(b, _): &(TaskId, Span)| {
        let executor = system.tasks[a].executor;
        executor == system.tasks[b].executor && !all.proposal.threads.contains(&executor)
    };
    let share = |thread: &[(TaskId, Span)]| {
        thread.iter().fold(Span::ZERO, |sum, &(_, work)| (sum + work).min(limit))
    };
    let mut works: Vec<Span> =
        works.collect::<Vec<_>>().chunk_by(share_a_thread).map(share).collect();
    let Some(beyond_the_cores) = works.len().checked_sub(cores) else { return Span::ZERO };
    // At worst all are ready from the start. The longest leave the thread a core of its own, and the time
    // for each further one is taken from all cores alike.
    let (shorter, &mut shortest_left, _) = works.select_nth_unstable(beyond_the_cores);
    let work = shorter.iter().copied().sum::<Span>() + shortest_left;
    Span::nanos(work.div_ceil(Span::nanos(cores as i64))).min(Span::LIMIT)
}

/// For each task, all tasks whose job `k` must finish before its own job `k` is released.
fn all_triggers(all: &Responses, order: &[TaskId]) -> Vec<FixedBitSet> {
    let mut triggers = vec![FixedBitSet::new(); order.len()];
    for &task in order.iter().filter(|&&task| all.phases[task].start == Start::Arrival) {
        let mut own = FixedBitSet::with_capacity(order.len());
        for &edge in &all.phases[task].triggers {
            let producer = all.system.edges[edge].from;
            own.union_with(&triggers[producer]);
            own.insert(producer);
        }
        triggers[task] = own;
    }
    triggers
}

fn relation(all: &Responses, triggers: &[FixedBitSet], task: TaskId, other: TaskId) -> Relation {
    let tasks = &all.system.tasks;
    if !all.phases[task].is_known_to(&all.phases[other]) {
        Relation::Unknown
    } else if triggers[task].contains(other) {
        Relation::Triggers
    } else if triggers[other].contains(task) {
        Relation::IsTriggered
    } else {
        Relation::Known(tasks[task].period.gcd(tasks[other].period))
    }
}

/// After drifting arrivals, one more job may fall into any stretch than its window shows.
fn extra_jitter(all: &Responses, task: TaskId) -> Span {
    if all.phases[task].is_periodic { Span::ZERO } else { all.system.tasks[task].period }
}

/// How far a task's deadlines stray from being exactly periodic.
fn deadline_jitter(all: &Responses, task: TaskId) -> Span {
    let (bounds, slots) = (&all.bounds[task], &all.proposal.timetable[task].slots);
    let deadlines = || slots.iter().map(|slot| slot.deadline);
    match (all.phases[task].start, deadlines().min(), deadlines().max()) {
        (Start::Slots, Some(first), Some(last)) => last - first,
        _ => bounds.last_release - bounds.opens + extra_jitter(all, task),
    }
}

/// The most work that a task may have left at any instant, in jobs that are due within `span`.
fn work_due_within(all: &Responses, task: TaskId, span: Span) -> Span {
    let system = all.system;
    let (cost, period) = (system.cost(task), system.tasks[task].period);
    let unfinished = span - all.slack(task);
    if unfinished <= Span::ZERO {
        return Span::ZERO;
    }
    let reach = unfinished + deadline_jitter(all, task);
    (cost * reach.div_floor(period) + reach.modulo(period).min(cost))
        .min(unfinished)
        .min(Span::LIMIT)
}

/// The most that `other` runs within a stretch, if each of its jobs takes `cost`.
fn work(all: &Responses, stretch: Stretch, other: TaskId, relation: Relation, cost: Span) -> Span {
    let (own, theirs) = (&all.bounds[stretch.task], &all.bounds[other]);
    if !theirs.is_bounded() {
        return Span::LIMIT;
    }
    let period = all.system.tasks[other].period;
    let whole_or_part = |part: Span| if stretch.counts_parts { part.min(cost) } else { cost };

    // At the worst phase, one job runs as late as it can, and those after it as early.
    let reach = stretch.length + (theirs.closes - theirs.opens) + extra_jitter(all, other) - cost;
    let earlier_jobs = reach.div_ceil(period) - 1;
    let at_any_phase = cost * earlier_jobs + whole_or_part(reach - period * earlier_jobs);

    // Wherever the stretch starts, it lies between the task's `opens` and this.
    let end = own.last_release + stretch.length;
    let first_job = || (own.opens - theirs.closes).div_floor(period) + 1;
    let last_job = || (end - theirs.opens).div_ceil(period) - 1;
    let at_known_phase = match relation {
        Relation::Unknown => at_any_phase,
        Relation::Triggers => cost * (last_job() - first_job().max(1) + 1),
        Relation::IsTriggered => cost * (last_job().min(stretch.jobs - 2) - first_job() + 1),
        Relation::Known(step) => {
            // A job is met if it closes after `own.opens`, by less than `reach`.
            let reach = (end - own.opens) + (theirs.closes - theirs.opens);
            let least = (theirs.closes - own.opens - Span::TICK).modulo(step) + Span::TICK;
            let later_jobs = (reach - least).div_ceil(period) - 1;
            let room = reach - period * later_jobs - Span::TICK - least;
            cost * later_jobs + whole_or_part(least + step * room.div_floor(step))
        }
    };
    at_any_phase.min(at_known_phase).clamp(Span::ZERO, Span::LIMIT)
}
