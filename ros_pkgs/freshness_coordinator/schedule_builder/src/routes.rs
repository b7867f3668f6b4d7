//! Finds the routes from sensors to actuators, puts them in order of importance, and names them.
//!
//! There may be exponentially many paths. But two that wait in the same places take the same time,
//! since a join runs only when all its triggers have come. So paths are *distinct routes* only if
//! they differ in their ends, or in an edge whose samples are stored.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use freshness_synth::graph::Graph;
use freshness_synth::robot::Via;
use freshness_synth::{EdgeId, Robot, Span, TaskId};

use crate::knowledge::{Knowledge, Use};

/// Naming more would make none of them come first.
const MAX_NAMED: usize = 16;
const MAX_ROUTES: usize = 64;
/// From one sensor to one task. Those with the most work are kept.
const MAX_ROUTES_TO_A_TASK: usize = 8;
const MAX_EDGES: usize = freshness_synth::file::MAX_CHAIN_TASKS - 1;

/// At least one edge.
pub type Path = Vec<EdgeId>;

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

impl Roles {
    /// As far as the names in a system file tell.
    pub fn of_file(robot: &Robot, knowledge: &Knowledge) -> Self {
        let (system, knowledge) = (&robot.system, knowledge.clone().ignoring(&robot.ignore));
        let use_of = |topic: &Option<String>| knowledge.use_of(topic.as_deref().unwrap_or(""), "");
        let is_ignored = |task: TaskId| knowledge.ignores_node(&system.tasks[task].node);
        let use_of_edge = |edge: &freshness_synth::Edge| {
            let is_ignored = is_ignored(edge.from) || is_ignored(edge.to);
            if is_ignored { Use::Housekeeping } else { use_of(&edge.topic) }
        };
        let publishing = |wanted: Use| {
            (0..system.tasks.len())
                .filter(move |&task| use_of(&system.tasks[task].output) == wanted)
        };
        // A base may publish nothing but diagnostics, and is then still the one reader of its commands.
        let is_only_reader = |task: TaskId| {
            let commands =
                || system.edges.iter().filter(|edge| use_of(&edge.topic) == Use::Command);
            let readers = |topic| commands().filter(|edge| edge.topic == topic).count();
            commands().any(|edge| edge.to == task && readers(edge.topic.clone()) == 1)
        };
        Self {
            uses: system.edges.iter().map(use_of_edge).collect(),
            commanding: publishing(Use::Command).collect(),
            inactive: publishing(Use::Housekeeping).filter(|&task| !is_only_reader(task)).collect(),
            ..Self::default()
        }
    }
}

/// Every distinct route, the most important first: those to a command, those that pass no transform,
/// those from a device, and then those with the most work.
pub fn all(robot: &Robot, roles: &Roles) -> Vec<Route> {
    let finder = Finder { robot, roles, graph: Graph::of(robot) };
    let mut routes = finder.routes();
    routes.sort_by_cached_key(|Route { edges, reaches_command, .. }| {
        let is_from_device = robot.is_device(finder.ends(edges).0);
        let rank = (*reaches_command, !finder.passes_tf(edges), is_from_device, finder.work(edges));
        Reverse((rank, edges.clone()))
    });
    routes.truncate(MAX_ROUTES);
    finder.choose_named(&mut routes);
    routes
}

/// The chains that a system file names, and then its other routes.
pub fn of_file(robot: &Robot, knowledge: &Knowledge) -> Vec<Path> {
    let mut paths: Vec<Path> = robot.chains.iter().map(|chain| chain.edges.clone()).collect();
    for route in all(robot, &Roles::of_file(robot, knowledge)) {
        if !paths.contains(&route.edges) && paths.len() < MAX_ROUTES {
            paths.push(route.edges);
        }
    }
    paths
}

/// Makes names unique. Where routes share one, each is told by a task that the others do not all pass.
pub fn tell_apart(names: &[String], tasks: &[Vec<&str>]) -> Vec<String> {
    let mut unique: Vec<String> = Vec::new();
    for (name, own) in names.iter().zip(tasks) {
        let alike = || tasks.iter().zip(names).filter(|(_, other)| *other == name);
        let passers = |task: &&&str| alike().filter(|(tasks, _)| tasks.contains(task)).count();
        let rarest = own.iter().min_by_key(passers).filter(|task| passers(task) < alike().count());
        let preferred = match rarest {
            _ if alike().count() == 1 => name.clone(),
            Some(task) => format!("{name} via {task:.60}"),
            None => format!("{name} directly"),
        };
        unique.push(free_name(&preferred, ' ', &unique));
    }
    unique
}

/// The preferred name, with a number after the separator if it is taken.
pub fn free_name(preferred: &str, separator: char, taken: &[String]) -> String {
    let numbered = (2..).map(|number| format!("{preferred}{separator}{number}"));
    let mut candidates = [preferred.to_owned()].into_iter().chain(numbered);
    candidates.find(|name| !taken.contains(name)).unwrap_or_default()
}

struct Finder<'a> {
    robot: &'a Robot,
    roles: &'a Roles,
    graph: Graph,
}

impl Finder<'_> {
    fn routes(&self) -> Vec<Route> {
        let edges = &self.robot.system.edges;
        let mut first_edges: HashMap<TaskId, Vec<EdgeId>> = HashMap::new();
        for id in (0..edges.len()).filter(|&id| self.may_begin(id)) {
            first_edges.entry(edges[id].from).or_default().push(id);
        }
        let mut paths: Vec<Path> =
            first_edges.values().flat_map(|first| self.paths_from(first)).collect();
        paths.sort_unstable();
        paths.dedup();
        // In this order, a path that another carries on comes just before that one.
        let is_whole = |&(position, path): &(usize, &Path)| {
            let goes_on = paths.get(position + 1).is_some_and(|next| next.starts_with(path));
            !goes_on && path.len() <= MAX_EDGES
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
            && !self.roles.inactive.contains(&self.robot.system.edges[id].to)
    }

    fn may_begin(&self, id: EdgeId) -> bool {
        let producer = self.robot.system.edges[id].from;
        let is_sensor = || !self.graph.inputs[producer].iter().any(|&input| self.is_usable(input));
        let chosen = self.roles.first_edges.as_ref();
        self.is_usable(id) && chosen.map_or_else(is_sensor, |chosen| chosen.contains(&id))
    }

    /// The distinct paths that begin with one of a task's edges, each to where it ends.
    fn paths_from(&self, first_edges: &[EdgeId]) -> Vec<Path> {
        let edges = &self.robot.system.edges;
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
        let is_stored =
            |id: &EdgeId| !self.robot.trigger_edges(self.robot.system.edges[*id].to).contains(id);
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
        let (system, uses) = (&self.robot.system, &self.roles.uses);
        let last = self.ends(&path).1;
        let closes_loop = |&id: &EdgeId| {
            let edge = &system.edges[id];
            edge.from == last
                && self.is_usable(id)
                && !self.graph.outputs[last].contains(&id)
                && system.tasks_along(&path).all(|task| task != edge.to)
        };
        let round_the_loop = (0..system.edges.len()).filter(closes_loop);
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
        let is_followed =
            |task| self.robot.is_device(task) && self.robot.system.tasks[task].is_gated();
        let (mut actuators, mut after_devices) = (HashSet::new(), HashSet::new());
        for Route { edges, .. } in &*routes {
            let (sensor, actuator) = self.ends(edges);
            actuators.insert(actuator);
            after_devices
                .extend((is_followed(sensor) && !self.passes_tf(edges)).then_some(actuator));
        }
        let has_commands = routes.iter().any(|route| route.reaches_command);
        let is_worth_naming = |route: &&mut Route| {
            let (sensor, actuator) = self.ends(&route.edges);
            let is_from_device = self.robot.is_device(sensor) && !self.passes_tf(&route.edges);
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
        let edges = &self.robot.system.edges;
        (edges[path[0]].from, edges[path[path.len() - 1]].to)
    }

    fn passes_tf(&self, path: &[EdgeId]) -> bool {
        path.iter().any(|&id| self.robot.vias[id] == Via::Tf)
    }

    fn work(&self, path: &[EdgeId]) -> Span {
        self.robot.system.tasks_along(path).map(|task| self.robot.usual_cost(task)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measured_chains;

    /// Each edge is `from to topic`. A task whose name begins with `on_` runs on its first input.
    fn chains(edges: &[&str], more: &str) -> Vec<String> {
        let edges: Vec<Vec<&str>> = edges.iter().map(|edge| edge.split(' ').collect()).collect();
        let mut tasks: Vec<String> = Vec::new();
        for name in edges.iter().flat_map(|edge| &edge[..2]) {
            let trigger = if name.starts_with("on_") { "trigger: data" } else { "period: 20ms" };
            let task = format!("{name}: {{wcet: 1ms, {trigger}}}");
            tasks.extend((!tasks.contains(&task)).then_some(task));
        }
        let edge = |edge: &Vec<&str>| {
            format!("{{from: {}, to: {}, topic: {}, max_age: 1s}}", edge[0], edge[1], edge[2])
        };
        let (tasks, edges) =
            (tasks.join(", "), edges.iter().map(edge).collect::<Vec<_>>().join(", "));
        let text =
            format!("{{version: 1, cores: 2, tasks: {{{tasks}}}, edges: [{edges}], {more}}}");
        let chains = measured_chains(&text.parse().unwrap(), &Knowledge::shipped());
        chains.iter().map(|chain| format!("{}: {}", chain.name, chain.tasks.join(" "))).collect()
    }

    const FORK: [&str; 6] = [
        "lidar on_ground /scan",
        "lidar on_cluster /scan",
        "on_ground planner /ground",
        "on_cluster planner /objects",
        "lidar planner /scan",
        "planner on_base /cmd_vel",
    ];

    #[test]
    fn each_route_into_a_planner_is_found_and_has_a_name_of_its_own() {
        assert_eq!(
            chains(&FORK, ""),
            [
                "lidar to on_base via on_cluster: lidar on_cluster planner on_base",
                "lidar to on_base via on_ground: lidar on_ground planner on_base",
                "lidar to on_base directly: lidar planner on_base",
            ]
        );
    }

    #[test]
    fn what_the_file_ignores_is_on_no_route() {
        let found = chains(&FORK, "ignore: [/ground, on_cluster]");
        assert!(found[0].ends_with(": lidar planner on_base"), "{found:?}");
        assert!(found[1..].iter().all(|chain| !chain.contains("planner")), "{found:?}");
    }

    #[test]
    fn a_route_ends_at_the_base_wherever_its_loop_is_cut() {
        let edges = [
            "lidar control /scan",
            "control base /cmd_vel",
            "base control /odom",
            "base log /odom",
        ];
        for first in 0..edges.len() {
            let mut listed = edges;
            listed.rotate_left(first);
            assert_eq!(chains(&listed, "")[0], "lidar to base: lidar control base");
        }
    }
}
