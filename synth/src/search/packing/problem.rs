//! States the problem of finding static offsets under which no job ever waits for a core.
//!
//! Every job then runs undisturbed, so each edge is a window on a difference of offsets, modulo
//! the GCD of the two periods: the periodic event scheduling problem, with a limit on cores.
//!
//! It has a [`Unit`] for each offset to choose, a [`Link`] for each edge between two of them, and
//! a [`Pool`] for each set of cores that units share. Two tasks of one executor must take turns,
//! which is such a window too, and so another link.

use crate::groups::groups;
use crate::{Cadence, EdgeId, Span, System, TaskId, Timetable};

/// A larger executor would need too many links. Its jobs are kept apart only by a later stage.
const MAX_TASKS_TAKING_TURNS: usize = 150;
/// A wait in a named chain counts so many times, which puts it before the others.
const NAMED_WEIGHT: i64 = 32;

/// A position in [`Problem::units`].
pub type UnitId = usize;

/// A gated task, and any that are tied to it.
pub struct Unit {
    pub period: Span,
    /// How long each of its tasks holds a core, longest first.
    pub lengths: Vec<Span>,
    pub pool: usize,
    pub pinned: Option<Span>,
    /// Positions in [`Problem::links`].
    pub links: Vec<usize>,
}

/// The cores set aside for one group of tasks on one host.
pub struct Pool {
    group: usize,
    pub hyperperiod: Span,
    pub cores: usize,
}

/// An edge, whose age is the least possible plus its [`wait`](Link::wait). Or two tasks that take turns.
#[derive(Clone, Copy)]
pub struct Link {
    pub from: UnitId,
    pub to: UnitId,
    pub modulus: Span,
    /// From the producer's release until its sample has arrived.
    pub lead: Span,
    /// The longest wait within the bound. Negative if static offsets cannot meet it.
    pub allowed: Span,
    /// How many times its wait counts. Zero for tasks that take turns.
    pub weight: i64,
}

/// A system, as the search for static offsets sees it.
pub struct Problem {
    pub units: Vec<Unit>,
    pub pools: Vec<Pool>,
    pub links: Vec<Link>,
    /// For each task. One that is not gated has none.
    unit_of: Vec<Option<UnitId>>,
}

impl Link {
    /// How long the best-timed sample waits for its consumer.
    #[inline]
    pub fn wait(&self, producer: Span, consumer: Span) -> Span {
        (consumer - producer - self.lead).modulo(self.modulus)
    }

    /// What a wait adds to the weighted sum of the ages.
    #[inline]
    pub fn age(&self, wait: Span) -> Span {
        wait * self.weight
    }

    /// How far a wait is from the window, whichever way is shorter.
    #[inline]
    pub fn violation(&self, wait: Span) -> Span {
        (wait - self.allowed.max(Span::ZERO)).min(self.modulus - wait).max(Span::ZERO)
    }

    pub fn other_end(&self, unit: UnitId) -> UnitId {
        if self.from == unit { self.to } else { self.from }
    }
}

impl Problem {
    pub fn new(system: &System, has_threads: bool) -> Self {
        let groups = groups(system, |task| system.tasks[task].period);
        let unit_of = vec![None; system.tasks.len()];
        let mut problem = Self { units: Vec::new(), pools: Vec::new(), links: Vec::new(), unit_of };
        for host in system.host_ids() {
            let members: Vec<_> = groups.iter().map(|group| group.tasks_on(system, host)).collect();
            let shares = share_cores(system, &members, system.cores_of(host));
            for (group, (tasks, cores)) in members.iter().zip(shares).enumerate() {
                if groups[group].is_gated && !tasks.is_empty() {
                    problem.pools.push(Pool {
                        group,
                        hyperperiod: groups[group].hyperperiod,
                        cores,
                    });
                    for &task in tasks {
                        problem.add_task(system, task);
                    }
                }
            }
        }
        for (edge, is_named) in system.named_edges().into_iter().enumerate() {
            problem.add_edge(system, edge, if is_named { NAMED_WEIGHT } else { 1 });
        }
        for tasks in
            system.tasks_by_executor().iter().filter(|tasks| tasks.len() > 1 && !has_threads)
        {
            problem.add_executor(system, tasks);
        }
        problem
    }

    fn add_task(&mut self, system: &System, task: TaskId) {
        let leader = system.leader(task);
        let unit = self.unit_of[leader].unwrap_or(self.units.len());
        if self.unit_of[leader].is_none() {
            self.unit_of[leader] = Some(unit);
            let (period, pool) = (system.tasks[task].period, self.pools.len() - 1);
            let pinned = system.tasks[leader].pinned_offset.map(|pin| pin.modulo(period));
            self.units.push(Unit { period, lengths: Vec::new(), pool, pinned, links: Vec::new() });
        }
        self.unit_of[task] = Some(unit);
        let lengths = &mut self.units[unit].lengths;
        lengths.push(system.cost(task).min(system.tasks[task].period));
        lengths.sort_unstable_by(|a, b| b.cmp(a));
    }

    /// An edge whose age no offset can change is left to the verifier.
    fn add_edge(&mut self, system: &System, id: EdgeId, weight: i64) {
        let edge = &system.edges[id];
        let Some((from, to)) = self.linkable(edge.from, edge.to) else { return };
        let (producer, consumer) = (&system.tasks[edge.from], &system.tasks[edge.to]);
        let modulus = producer.period.gcd(consumer.period);
        let lead = system.cost(edge.from) + system.delivery(edge);
        let age_at_start = lead - producer.bcet + producer.period - modulus + system.skew(edge);
        let mut allowed = edge.max_age - system.cost(edge.to) - age_at_start;
        if system.is_trigger(id) {
            // The sample must not be ready in time for the job before.
            allowed = allowed.min(consumer.period - system.margin - age_at_start - Span::TICK);
        }
        self.add_link(Link { from, to, modulus, lead, allowed, weight });
    }

    fn add_executor(&mut self, system: &System, tasks: &[TaskId]) {
        let Some(unit) = tasks.iter().find_map(|&task| self.unit_of[task]) else { return };
        let pool = self.units[unit].pool;
        let is_in_pool =
            |&&task: &&TaskId| self.unit_of[task].is_some_and(|unit| self.units[unit].pool == pool);
        let pooled: usize =
            self.units.iter().filter(|unit| unit.pool == pool).map(|unit| unit.lengths.len()).sum();
        if tasks.iter().filter(is_in_pool).count() == pooled {
            // One thread can use only one core.
            self.pools[pool].cores = 1;
        }
        if self.pools[pool].cores == 1 || tasks.len() > MAX_TASKS_TAKING_TURNS {
            return;
        }
        for (index, &second) in tasks.iter().enumerate() {
            for &first in &tasks[..index] {
                let Some((from, to)) = self.linkable(first, second) else { continue };
                let modulus = system.tasks[first].period.gcd(system.tasks[second].period);
                let lead = system.cost(first);
                let allowed = modulus - lead - system.cost(second);
                self.add_link(Link { from, to, modulus, lead, allowed, weight: 0 });
            }
        }
    }

    /// The units of two tasks, if offsets decide the phase between them.
    fn linkable(&self, first: TaskId, second: TaskId) -> Option<(UnitId, UnitId)> {
        let (from, to) = (self.unit_of[first]?, self.unit_of[second]?);
        let group = |unit: UnitId| self.pools[self.units[unit].pool].group;
        (from != to && group(from) == group(to)).then_some((from, to))
    }

    fn add_link(&mut self, link: Link) {
        self.units[link.from].links.push(self.links.len());
        self.units[link.to].links.push(self.links.len());
        self.links.push(link);
    }

    /// Whether a quick look shows that the search cannot succeed.
    pub fn is_hopeless(&self) -> bool {
        let collide = |a: &Unit, b: &Unit| {
            a.pool == b.pool && a.lengths[0] + b.lengths[0] > a.period.gcd(b.period)
        };
        let lacks_cores = |(index, unit): (usize, &Unit)| {
            let cores = self.pools[unit.pool].cores;
            unit.lengths.len() > cores
                || (cores == 1 && self.units[..index].iter().any(|other| collide(unit, other)))
        };
        self.links.iter().any(|link| link.allowed < Span::ZERO)
            || self.units.iter().enumerate().any(lacks_cores)
    }

    /// The offset of each unit in a timetable of static offsets.
    pub fn offsets(&self, timetable: &Timetable) -> Vec<Span> {
        let mut offsets = vec![Span::ZERO; self.units.len()];
        for (cadence, unit) in timetable.iter().zip(&self.unit_of) {
            if let Some(unit) = *unit {
                offsets[unit] = cadence.slots[0].offset.modulo(cadence.period);
            }
        }
        offsets
    }

    /// Each job is due as soon as it can have finished.
    pub fn timetable(&self, system: &System, offsets: &[Span]) -> Timetable {
        let cadence = |(task, unit): (TaskId, &Option<UnitId>)| {
            let period = system.tasks[task].period;
            let Some(unit) = *unit else { return Cadence::fixed(period, Span::ZERO, period) };
            let offset = system.tasks[system.leader(task)].pinned_offset.unwrap_or(offsets[unit]);
            Cadence::fixed(period, offset, offset + system.cost(task).min(period))
        };
        self.unit_of.iter().enumerate().map(cadence).collect()
    }
}

/// Gives each group one core, and each spare core to the gated group that is then most loaded.
fn share_cores(system: &System, groups: &[Vec<TaskId>], all: usize) -> Vec<usize> {
    let load = |group: &Vec<TaskId>| group.iter().map(|&task| system.load(task)).sum::<f64>();
    let loads: Vec<f64> = groups.iter().map(load).collect();
    // With too few cores to keep the groups apart, they interfere whatever is chosen here.
    let least = |load: &f64| (load.ceil() as usize).min(all);
    let mut cores: Vec<usize> = loads.iter().map(least).collect();
    for _ in cores.iter().sum()..all {
        let pressure = |&group: &usize| loads[group] / cores[group] as f64;
        let wanting = (0..groups.len()).filter(|&group| cores[group] < groups[group].len());
        let Some(group) = wanting.max_by(|a, b| pressure(a).total_cmp(&pressure(b))) else { break };
        cores[group] += 1;
    }
    cores
}
