//! Chooses ways from sensors to actuators: those that a system file should name, and those that are
//! worth measuring. There may be exponentially many, so only the best between two tasks count.

use std::collections::HashSet;

use freshness_synth::graph::Graph;
use freshness_synth::{Edge, EdgeId, Robot, Span, System, TaskId, Trigger};

/// Naming more would make none of them come first.
const MAX_NAMED: usize = 16;
const MAX_MEASURED: usize = 64;
const MAX_EDGES: usize = freshness_synth::file::MAX_CHAIN_TASKS - 1;

/// A path of at least one edge.
pub type Way = Vec<EdgeId>;

/// From each sensor to each actuator that it reaches, the longest way. The most work comes first.
///
/// Named chains all count alike. So where a device reaches an actuator, the chains from timers are
/// left unnamed: a map or a route that is sent again and again must not hold up a scan.
pub fn to_name(robot: &Robot) -> Vec<Way> {
    let (system, mut ways) = (&robot.system, longest(robot));
    let is_followed = |sensor| robot.is_device(sensor) && system.tasks[sensor].is_gated();
    let all_ends = ways.iter().map(|way| ends(system, way));
    let after_devices: HashSet<TaskId> =
        all_ends.filter(|&(sensor, _)| is_followed(sensor)).map(|(_, actuator)| actuator).collect();
    ways.retain(|way| {
        let (sensor, actuator) = ends(system, way);
        robot.is_device(sensor) || !after_devices.contains(&actuator)
    });
    // An actuator that also senses, as a base does with its odometry, closes a loop. One side is named.
    let actuators: HashSet<TaskId> = ways.iter().map(|way| ends(system, way).1).collect();
    ways.retain(|way| !actuators.contains(&ends(system, way).0));
    ways.truncate(MAX_NAMED);
    ways
}

/// The named chains, or else those that should be. Then the other longest ways, and any short cut that
/// passes fewer timers, as from a scanner straight to a collision monitor.
pub fn to_measure(robot: &Robot) -> Vec<Way> {
    let system = &robot.system;
    let mut ways: Vec<Way> = robot.chains.iter().map(|chain| chain.edges.clone()).collect();
    if ways.is_empty() {
        ways = to_name(robot);
    }
    let wait_for = |task: TaskId| match system.tasks[task].trigger {
        Trigger::Timer => system.tasks[task].period,
        Trigger::Data { .. } => Span::ZERO,
    };
    let waiting = |way: &Way| system.tasks_along(way).map(wait_for).sum::<Span>();
    let quickest = best(robot, |task| -wait_for(task));
    for way in longest(robot).into_iter().chain(quickest) {
        let is_no_better = |known: &Way| {
            ends(system, known) == ends(system, &way) && waiting(known) <= waiting(&way)
        };
        if ways.len() < MAX_MEASURED && !ways.iter().any(is_no_better) {
            ways.push(way);
        }
    }
    ways
}

fn ends(system: &System, way: &[EdgeId]) -> (TaskId, TaskId) {
    (system.edges[way[0]].from, system.edges[way[way.len() - 1]].to)
}

fn longest(robot: &Robot) -> Vec<Way> {
    best(robot, |task| robot.usual_cost(task))
}

/// From each sensor to each actuator, the way whose tasks score the most. The highest comes first.
fn best(robot: &Robot, score: impl Fn(TaskId) -> Span) -> Vec<Way> {
    let (system, graph) = (&robot.system, Graph::of(robot));
    let mut ways = Vec::new();
    for sensor in (0..system.tasks.len()).filter(|&task| graph.inputs[task].is_empty()) {
        // For each task, the highest score on a way to it, and that way.
        let mut best: Vec<Option<(Span, Way)>> = vec![None; system.tasks.len()];
        best[sensor] = Some((score(sensor), Vec::new()));
        for &task in &graph.order {
            let by = |&edge: &EdgeId| {
                let (so_far, way) = best[system.edges[edge].from].as_ref()?;
                Some((*so_far + score(task), [way, &[edge][..]].concat()))
            };
            if let Some(way) = graph.inputs[task].iter().filter_map(by).max() {
                best[task] = Some(way);
            }
        }
        ways.extend(graph.actuators().filter_map(|actuator| best[actuator].take()));
    }
    ways.sort_by(|a, b| b.cmp(a));
    let commands: Vec<EdgeId> =
        (0..system.edges.len()).filter(|&id| is_command(&system.edges[id])).collect();
    let mut known = HashSet::new();
    let ways = ways.into_iter().map(|(_, way)| to_the_actuator(system, &commands, way));
    ways.filter(|way| (1..=MAX_EDGES).contains(&way.len()) && known.insert(way.clone())).collect()
}

/// The graph's shape cannot tell an actuator from a task after it, or from the sensor of its loop. ROS's
/// customary topic names can.
fn to_the_actuator(system: &System, commands: &[EdgeId], mut way: Way) -> Way {
    // A base may publish nothing but diagnostics, and is then still the one reader of its commands.
    let only_reports = |edge: &Edge| {
        let output = system.tasks[edge.to].output.as_deref().unwrap_or_default();
        let readers = system.edges.iter().filter(|other| other.topic == edge.topic);
        output.ends_with("/diagnostics") && !(is_command(edge) && readers.count() == 1)
    };
    while way.last().is_some_and(|&id| only_reports(&system.edges[id])) {
        way.pop();
    }
    let leads_onward = |&id: &EdgeId| {
        let edge = &system.edges[id];
        way.last().is_some_and(|&last| system.edges[last].to == edge.from)
            && system.tasks_along(&way).all(|task| task != edge.to)
            && !only_reports(edge)
    };
    let onward = commands.iter().copied().find(leads_onward);
    way.extend(onward);
    way
}

fn is_command(edge: &Edge) -> bool {
    edge.topic.as_ref().is_some_and(|topic| topic.contains("cmd") || topic.contains("command"))
}
