//! Finds the routes from sensors to actuators, and puts them in order of importance.
//!
//! There may be exponentially many paths. But two that wait in the same places take the same time,
//! since a join runs only when all its triggers have come. So paths are *distinct routes* only if
//! they differ in their ends, or in an edge whose samples are stored.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use super::graph::Graph;
use crate::model::limits::MAX_CHAIN_TASKS;
use crate::{EdgeId, Span, System, TaskId, Via};

/// Naming more would make none of them come first.
const MAX_NAMED: usize = 16;
const MAX_ROUTES: usize = 64;
/// From one sensor to one task. Those with the most work are kept.
const MAX_ROUTES_TO_A_TASK: usize = 8;
/// No further sensor is followed once so many paths have been found. Devices are followed first.
const MAX_PATHS: usize = 10_000;

/// At least one edge.
pub type Path = Vec<EdgeId>;

/// What a topic or a service is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Use {
    Housekeeping,
    Display,
    Command,
    Feedback,
    Goal,
    /// Nothing is known of it.
    Data,
}

impl Use {
    /// Whether its messages can be part of a chain.
    pub fn is_part_of_robot(self) -> bool {
        !matches!(self, Self::Housekeeping | Self::Display)
    }
}

/// What is known of a robot's edges and tasks, beyond its shape.
#[derive(Clone, Default)]
pub struct Roles {
    /// For each edge.
    pub uses: Vec<Use>,
    /// Tasks that publish a command.
    pub commanding: HashSet<TaskId>,
    /// Tasks that did nothing, or only keep house. No route ends at one.
    pub inactive: HashSet<TaskId>,
    /// The edges by which a route may begin, if the user has chosen.
    pub first_edges: Option<HashSet<EdgeId>>,
    /// Those by which it may end.
    pub last_edges: Option<HashSet<EdgeId>>,
}

/// A path from a sensor to an actuator.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Route {
    pub edges: Path,
    /// It passes on a command, or ends where the user has asked.
    pub reaches_command: bool,
    /// A system file should name it, so that it is lowered first.
    pub is_to_be_named: bool,
}

/// Every distinct route, the most important first: those to a command, those that pass no transform,
/// those from a device, and then those with the most work.
pub fn all(system: &System, roles: &Roles) -> Vec<Route> {
    let graph = Graph::of(system);
    let is_feedback = |&id: &EdgeId| !graph.outputs[system.edges[id].from].contains(&id);
    let feedback = (0..system.edges.len()).filter(is_feedback).collect();
    let finder = Finder { system, roles, graph, feedback };
    let mut routes = finder.routes();
    routes.sort_by_cached_key(|Route { edges, reaches_command, .. }| {
        let is_from_device = system.tasks[finder.ends(edges).0].is_device();
        let rank = (*reaches_command, !finder.passes_tf(edges), is_from_device, finder.work(edges));
        Reverse((rank, edges.clone()))
    });
    routes.truncate(MAX_ROUTES);
    finder.choose_named(&mut routes);
    routes
}

/// The chains that a system file names, and then its other routes.
pub fn named_first(system: &System, roles: &Roles) -> Vec<Path> {
    let mut paths: Vec<Path> = system.chains.iter().map(|chain| chain.edges.clone()).collect();
    for route in all(system, roles) {
        if !paths.contains(&route.edges) && paths.len() < MAX_ROUTES {
            paths.push(route.edges);
        }
    }
    paths
}

struct Finder<'a> {
    system: &'a System,
    roles: &'a Roles,
    graph: Graph,
    /// The edges at which loops are cut.
    feedback: Vec<EdgeId>,
}

impl Finder<'_> {
    fn routes(&self) -> Vec<Route> {
        let edges = &self.system.edges;
        let mut first_edges: BTreeMap<_, Vec<EdgeId>> = BTreeMap::new();
        for id in (0..edges.len()).filter(|&id| self.may_begin(id)) {
            let sensor = edges[id].from;
            first_edges
                .entry((!self.system.tasks[sensor].is_device(), sensor))
                .or_default()
                .push(id);
        }
        let mut paths: Vec<Path> = Vec::new();
        for first in first_edges.values() {
            if paths.len() < MAX_PATHS {
                paths.extend(self.paths_from(first));
            }
        }
        paths.sort_unstable();
        paths.dedup();
        // In this order, a path that another carries on comes just before that one.
        let is_whole = |&(position, path): &(usize, &Path)| {
            let goes_on = paths.get(position + 1).is_some_and(|next| next.starts_with(path));
            !goes_on && path.len() < MAX_CHAIN_TASKS
        };
        let route = |(_, path): (usize, &Path)| Route {
            edges: path.clone(),
            reaches_command: self.roles.last_edges.is_some() || self.reaches_command(path),
            is_to_be_named: false,
        };
        paths.iter().enumerate().filter(is_whole).map(route).collect()
    }

    fn is_usable(&self, id: EdgeId) -> bool {
        self.roles.uses[id].is_part_of_robot()
            && !self.roles.inactive.contains(&self.system.edges[id].to)
    }

    fn may_begin(&self, id: EdgeId) -> bool {
        let producer = self.system.edges[id].from;
        let is_sensor = || !self.graph.inputs[producer].iter().any(|&input| self.is_usable(input));
        let chosen = self.roles.first_edges.as_ref();
        self.is_usable(id) && chosen.map_or_else(is_sensor, |chosen| chosen.contains(&id))
    }

    /// The distinct paths that begin with one of a task's edges, each to where it ends.
    fn paths_from(&self, first_edges: &[EdgeId]) -> Vec<Path> {
        let edges = &self.system.edges;
        let mut reaching: Vec<Vec<Path>> = vec![Vec::new(); self.graph.order.len()];
        for &id in first_edges {
            reaching[edges[id].to].push(vec![id]);
        }
        let mut ended = Vec::new();
        for &task in &self.graph.order {
            for path in self.distinct(std::mem::take(&mut reaching[task])) {
                let onward = self.graph.outputs[task].iter().filter(|&&id| self.is_usable(id));
                let mut is_dead_end = true;
                for &id in onward {
                    reaching[edges[id].to].push([&path[..], &[id]].concat());
                    is_dead_end = false;
                }
                ended.extend(self.endings(path, is_dead_end));
            }
        }
        ended
    }

    /// Of paths to one task that store their samples on the same edges, the one with the most work.
    fn distinct(&self, mut paths: Vec<Path>) -> Vec<Path> {
        paths.sort_by_cached_key(|path| Reverse((self.work(path), path.clone())));
        let is_stored = |&id: &EdgeId| !self.system.is_trigger(id);
        let mut known = HashSet::new();
        paths.retain(|path| known.insert(path.iter().copied().filter(is_stored).collect::<Path>()));
        paths.truncate(MAX_ROUTES_TO_A_TASK);
        paths
    }

    /// The routes that end at the last task of a path, or just after it.
    ///
    /// The graph's shape cannot tell an actuator from a task after it, or from the sensor of its
    /// loop. What its topics are for can.
    fn endings(&self, mut path: Path, is_dead_end: bool) -> Vec<Path> {
        let (system, uses) = (self.system, &self.roles.uses);
        let last = self.ends(&path).1;
        let closes_loop = |&id: &EdgeId| {
            let edge = &system.edges[id];
            edge.from == last
                && self.is_usable(id)
                && system.tasks_along(&path).all(|task| task != edge.to)
        };
        let round_the_loop = self.feedback.iter().copied().filter(closes_loop);
        let extended = |id| [&path[..], &[id]].concat();
        if let Some(chosen) = &self.roles.last_edges {
            let all = round_the_loop.map(extended).chain([path.clone()]);
            return all.filter(|path| chosen.contains(&path[path.len() - 1])).collect();
        }
        let commands = round_the_loop.filter(|&id| uses[id] == Use::Command);
        let mut endings: Vec<Path> = commands.map(extended).collect();
        if is_dead_end || self.roles.commanding.contains(&last) {
            let last_command = path.iter().rposition(|&id| uses[id] == Use::Command);
            let after = last_command.filter(|_| !self.roles.commanding.contains(&last));
            let is_feedback = |&position: &usize| uses[path[position]] == Use::Feedback;
            let feedback = after.and_then(|command| (command..path.len()).find(is_feedback));
            path.truncate(feedback.unwrap_or(path.len()));
            endings.push(path);
        }
        endings
    }

    fn reaches_command(&self, path: &[EdgeId]) -> bool {
        path.iter().any(|&id| self.roles.uses[id] == Use::Command)
            || self.roles.commanding.contains(&self.ends(path).1)
    }

    /// Named chains all count alike. So where a device reaches an actuator, the routes from timers and
    /// through transforms are left unnamed: a map or a pose that is sent again and again must not hold
    /// up a scan.
    fn choose_named(&self, routes: &mut [Route]) {
        let (mut actuators, mut after_devices) = (HashSet::new(), HashSet::new());
        for Route { edges, .. } in &*routes {
            let (sensor, actuator) = self.ends(edges);
            actuators.insert(actuator);
            after_devices.extend(
                (self.system.tasks[sensor].is_followed() && !self.passes_tf(edges))
                    .then_some(actuator),
            );
        }
        let has_commands = routes.iter().any(|route| route.reaches_command);
        let is_worth_naming = |route: &&mut Route| {
            let (sensor, actuator) = self.ends(&route.edges);
            let is_from_device =
                self.system.tasks[sensor].is_device() && !self.passes_tf(&route.edges);
            // An actuator that also senses, as a base does with its odometry, closes a loop.
            route.reaches_command == has_commands
                && (is_from_device || !after_devices.contains(&actuator))
                && !actuators.contains(&sensor)
        };
        for route in routes.iter_mut().filter(is_worth_naming).take(MAX_NAMED) {
            route.is_to_be_named = true;
        }
    }

    fn ends(&self, path: &[EdgeId]) -> (TaskId, TaskId) {
        let edges = &self.system.edges;
        (edges[path[0]].from, edges[path[path.len() - 1]].to)
    }

    fn passes_tf(&self, path: &[EdgeId]) -> bool {
        path.iter().any(|&id| self.system.edges[id].via == Via::Tf)
    }

    fn work(&self, path: &[EdgeId]) -> Span {
        self.system.tasks_along(path).map(|task| self.system.usual_cost(task)).sum()
    }
}
