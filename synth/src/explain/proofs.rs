//! Reasons why no schedule can exist, whatever its offsets, deadlines and slots.

use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};

use super::Bounded;
use crate::phases::{Phase, phases};
use crate::proposal::Proposal;
use crate::{EdgeId, HostId, Release, Robot, Span, System, TaskId};

/// An argument that there is no schedule.
pub struct Proof {
    pub reason: String,
    pub tasks: Vec<TaskId>,
    pub bounds: Vec<Bounded>,
}

/// The first proof that applies, if any does.
pub fn prove_impossible(robot: &Robot) -> Option<Proof> {
    let system = &robot.system;
    job_outlasts_period(robot)
        .or_else(|| system.host_ids().find_map(|host| overload(system, host)))
        .or_else(|| bound_below_floor(robot))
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

fn job_outlasts_period(robot: &Robot) -> Option<Proof> {
    let system = &robot.system;
    let task =
        (0..system.tasks.len()).find(|&task| system.cost(task) > system.tasks[task].period)?;
    let (spec, origin) = (&system.tasks[task], origin_of_period(system, task));
    let mut reason =
        format!("{} needs {} in every {}{origin}", spec.name, system.cost(task), spec.period);
    if let Some(wait) = robot.details[task].tf_wait {
        let source = &system.tasks[wait.source].name;
        reason += &format!(
            "; that includes its longest `tf_wait`, which is shorter if {source} runs more often"
        );
    }
    Some(Proof { reason, tasks: vec![task], bounds: Vec::new() })
}

pub(super) fn overload(system: &System, host: HostId) -> Option<Proof> {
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
    robot: &'a Robot,
    phases: Vec<Phase>,
}

impl<'a> Floors<'a> {
    pub fn new(robot: &'a Robot) -> Self {
        Self { robot, phases: phases(robot, &Proposal::unplanned(robot), &robot.trigger_order()) }
    }

    /// The floor, and why it is there.
    pub fn of(&self, bounded: Bounded) -> (Span, &'static str) {
        let system = &self.robot.system;
        match bounded {
            Bounded::Edge(id) => self.of_edge(id),
            Bounded::Chain(_) => {
                let edges = bounded.edges(self.robot);
                let work: Span = system.tasks_along(edges).map(|task| system.cost(task)).sum();
                let latencies = edges.iter().map(|&id| system.edges[id].latency).sum();
                (work + latencies, "that is its tasks' execution times plus its edges' latencies")
            }
        }
    }

    fn of_edge(&self, id: EdgeId) -> (Span, &'static str) {
        let system = &self.robot.system;
        let edge = &system.edges[id];
        let (producer, consumer) = (&system.tasks[edge.from], &system.tasks[edge.to]);
        let least = edge.latency + system.cost(edge.to);
        let has_own_clock = producer.release == Release::Free || consumer.release == Release::Free;
        let is_set_off_with_it = self.phases[edge.from].clock == self.phases[edge.to].clock
            || self.robot.trigger_edges(edge.to).contains(&id) && !consumer.is_gated();
        if has_own_clock && !is_set_off_with_it {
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

/// The bounds that lie below their floors.
pub(crate) fn out_of_reach(robot: &Robot) -> Vec<Bounded> {
    let floors = Floors::new(robot);
    let mut all = Bounded::all(robot);
    all.retain(|&bounded| bounded.bound(robot) < floors.of(bounded).0);
    all
}

fn bound_below_floor(robot: &Robot) -> Option<Proof> {
    let bounded = *out_of_reach(robot).first()?;
    let (name, bound, (least, why)) =
        (bounded.name(robot), bounded.bound(robot), Floors::new(robot).of(bounded));
    let reason =
        format!("{name} is bounded at {bound}, but its age reaches at least {least}: {why}");
    Some(Proof { reason, tasks: Vec::new(), bounds: vec![bounded] })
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
        let sum: Span = edges.iter().map(|&id| system.edges[id].max_age).sum();
        if sum < producer.period {
            let reason = format!(
                "the bounds around a loop add up to {sum}, less than the {} period of {}",
                producer.period, producer.name
            );
            let bounds = edges.into_iter().map(Bounded::Edge).collect();
            return Some(Proof { reason, tasks: Vec::new(), bounds });
        }
    }
    None
}

/// The loop that starts with edge `first` and whose bounds add up to least.
fn tightest_loop(
    system: &System,
    graph: &DiGraph<(), EdgeId, usize>,
    first: EdgeId,
) -> Option<Vec<EdgeId>> {
    let edge = &system.edges[first];
    let bound = |id: EdgeId| system.edges[id].max_age;
    let is_start = |task: NodeIndex<usize>| task.index() == edge.from;
    let (_, way_back) =
        astar(graph, edge.to.into(), is_start, |hop| bound(*hop.weight()).as_nanos(), |_| 0)?;
    let tightest = |ends: &[NodeIndex<usize>]| {
        let parallel = graph.edges_connecting(ends[0], ends[1]).map(|hop| *hop.weight());
        parallel.min_by_key(|&id| bound(id))
    };
    Some([first].into_iter().chain(way_back.windows(2).filter_map(tightest)).collect())
}
