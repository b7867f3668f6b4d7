//! Reasons why no schedule can exist, whatever its offsets, deadlines and slots.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::phases::{Phase, phases};
use crate::proposal::Proposal;
use crate::{Bound, EdgeId, HostId, Span, System, TaskId};

/// An argument that there is no schedule.
pub struct Proof {
    pub reason: String,
    pub tasks: Vec<TaskId>,
    pub bounds: Vec<Bound>,
}

/// The first proof that no schedule is acceptable, if any applies.
pub fn prove_impossible(system: &System) -> Option<Proof> {
    let of_load = job_outlasts_period(system)
        .or_else(|| system.host_ids().find_map(|host| overload(system, host)));
    of_load
        .filter(|_| !system.excuses_deadlines())
        .or_else(|| bound_below_floor(system))
        .or_else(|| loop_too_tight(system))
}

/// A derived period is the usual cause of an overload that nobody expected.
fn origin_of_period(system: &System, task: TaskId) -> String {
    let spec = &system.tasks[task];
    if !spec.period_is_derived {
        return String::new();
    }
    format!(
        "; the period of {}, {}, is derived from its neighbours', so consider giving it one",
        spec.name, spec.period
    )
}

fn job_outlasts_period(system: &System) -> Option<Proof> {
    let task =
        (0..system.tasks.len()).find(|&task| system.cost(task) > system.tasks[task].period)?;
    let (spec, origin) = (&system.tasks[task], origin_of_period(system, task));
    let mut reason =
        format!("{} needs {} in every {}{origin}", spec.name, system.cost(task), spec.period);
    if let Some(wait) = system.tasks[task].tf_wait {
        let source = &system.tasks[wait.source].name;
        reason += &format!(
            "; that includes its longest `tf_wait`, which is shorter if {source} runs more often"
        );
    }
    Some(Proof { reason, tasks: vec![task], bounds: Vec::new() })
}

pub fn overload(system: &System, host: HostId) -> Option<Proof> {
    let cores = system.cores_of(host);
    let mut tasks: Vec<TaskId> = system.tasks_on(host).collect();
    if !system.is_overload(&tasks, cores) {
        return None;
    }
    tasks.sort_by(|&a, &b| system.load(b).total_cmp(&system.load(a)));
    // Names only as many of the heaviest as it takes to overload the host.
    let (mut load, mut named) = (0.0, 0);
    for &task in &tasks {
        if load <= cores as f64 {
            named += 1;
        }
        load += system.load(task);
    }
    tasks.truncate(named);
    let derived = tasks.iter().find(|&&task| system.tasks[task].period_is_derived);
    let origin = derived.map(|&task| origin_of_period(system, task)).unwrap_or_default();
    let place = system.host(host).map(|host| format!(" on {}", host.name)).unwrap_or_default();
    let reason = format!("the tasks{place} need {load:.3} cores, and there are {cores}{origin}");
    Some(Proof { reason, tasks, bounds: Vec::new() })
}

/// The ages and latencies that some job must reach, under any schedule.
pub struct Floors<'a> {
    system: &'a System,
    phases: Vec<Phase>,
}

impl<'a> Floors<'a> {
    pub fn new(system: &'a System) -> Self {
        Self { system, phases: phases(system, &Proposal::unplanned(system)) }
    }

    /// The floor, and why it is there.
    pub fn of(&self, bound: Bound) -> (Span, &'static str) {
        let system = self.system;
        match bound {
            Bound::Edge(id) => self.of_edge(id),
            Bound::Chain(_) => {
                let edges = self.system.edges_of(&bound);
                let work: Span = system.tasks_along(edges).map(|task| system.cost(task)).sum();
                let latencies = edges.iter().map(|&id| system.edges[id].latency).sum();
                (work + latencies, "that is its tasks' execution times plus its edges' latencies")
            }
        }
    }

    fn of_edge(&self, id: EdgeId) -> (Span, &'static str) {
        let system = self.system;
        let edge = &system.edges[id];
        let (producer, consumer) = (&system.tasks[edge.from], &system.tasks[edge.to]);
        let least = edge.latency + system.cost(edge.to);
        let has_own_clock = producer.runs_free() || consumer.runs_free();
        let keeps_its_phase = self.phases[edge.from].clock == self.phases[edge.to].clock
            || system.is_trigger(id) && !consumer.is_gated;
        if has_own_clock && !keeps_its_phase {
            let why = "an ungated task may run at any phase, so a sample may wait a whole period";
            return (least + producer.period - Span::TICK, why);
        }
        match producer.period.div_ceil(consumer.period) {
            1 => (least, "that is its latency plus its consumer's execution time"),
            jobs => (
                edge.latency + system.cost(edge.to) * jobs,
                "several jobs of its consumer must use one sample",
            ),
        }
    }
}

/// The user's bounds that lie below their floors.
pub fn out_of_reach(system: &System) -> Vec<Bound> {
    let floors = Floors::new(system);
    let is_too_low =
        |&bound: &Bound| !system.is_suggested(bound) && system.max_age(bound) < floors.of(bound).0;
    system.bounds().filter(is_too_low).collect()
}

fn bound_below_floor(system: &System) -> Option<Proof> {
    let bound = *out_of_reach(system).first()?;
    let (name, max_age, (least, why)) =
        (system.bound_name(bound), system.max_age(bound), Floors::new(system).of(bound));
    let reason =
        format!("{name} is bounded at {max_age}, but its age reaches at least {least}: {why}");
    Some(Proof { reason, tasks: Vec::new(), bounds: vec![bound] })
}

/// Following samples back around a loop leads to an earlier job of the same task. So the ages
/// around it add up, on average, to at least that task's period.
fn loop_too_tight(system: &System) -> Option<Proof> {
    let ends = system.edges.iter().enumerate().map(|(id, edge)| (edge.from, edge.to, id));
    let graph = DiGraph::<(), EdgeId, usize>::from_edges(ends);
    let mut component = vec![0; graph.node_count()];
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        for task in members {
            component[task.index()] = number;
        }
    }
    for (id, edge) in system.edges.iter().enumerate() {
        let producer = &system.tasks[edge.from];
        let is_in_loop = component[edge.from] == component[edge.to];
        if !is_in_loop || edge.max_age >= producer.period {
            continue;
        }
        let Some(edges) = tightest_loop(system, &graph, id) else { continue };
        let sum: Span = edges.iter().map(|&id| stated_bound(system, id)).sum();
        if sum < producer.period {
            let reason = format!(
                "the bounds around a loop add up to {sum}, less than the {} period of {}",
                producer.period, producer.name
            );
            let bounds = edges.into_iter().map(Bound::Edge).collect();
            return Some(Proof { reason, tasks: Vec::new(), bounds });
        }
    }
    None
}

fn stated_bound(system: &System, id: EdgeId) -> Span {
    if system.edges[id].is_suggested { Span::LIMIT } else { system.edges[id].max_age }
}

/// The loop that starts with edge `first` and whose bounds add up to least.
fn tightest_loop(
    system: &System,
    graph: &DiGraph<(), EdgeId, usize>,
    first: EdgeId,
) -> Option<Vec<EdgeId>> {
    let edge = &system.edges[first];
    let bound = |id: EdgeId| stated_bound(system, id);
    let is_start = |task: NodeIndex<usize>| task.index() == edge.from;
    let (_, way_back) =
        astar(graph, edge.to.into(), is_start, |hop| bound(*hop.weight()).as_nanos(), |_| 0)?;
    let tightest = |ends: &[NodeIndex<usize>]| {
        let parallel = graph.edges_connecting(ends[0], ends[1]).map(|hop| *hop.weight());
        parallel.min_by_key(|&id| bound(id))
    };
    Some([first].into_iter().chain(way_back.windows(2).filter_map(tightest)).collect())
}
