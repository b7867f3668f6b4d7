//! The chains that are measured, each with a name of its own.

use freshness_synth::chains::routes;
use freshness_synth::{EdgeId, NamedChain, Span, System, Via};
use freshness_wire::Chain;

use crate::knowledge::Knowledge;

/// The chains that a system file names, and then its other [routes], each with a name of its own.
pub fn measured_chains(system: &System, knowledge: &Knowledge) -> Vec<Chain> {
    chains_along(system, &routes::named_first(system, &knowledge.roles_in(system)))
}

/// The paths of the named chains must come first, as in [`routes::named_first`].
pub fn chains_along(system: &System, paths: &[routes::Path]) -> Vec<Chain> {
    let along =
        |(position, path): (usize, &routes::Path)| chain(system, path, system.chains.get(position));
    let mut chains: Vec<Chain> = paths.iter().enumerate().map(along).collect();
    let names: Vec<String> = chains.iter().map(|chain| chain.name.clone()).collect();
    let tasks: Vec<Vec<&str>> =
        chains.iter().map(|chain| chain.tasks.iter().map(String::as_str).collect()).collect();
    let unique = tell_apart(&names, &tasks);
    for (chain, name) in chains.iter_mut().zip(unique).skip(system.chains.len()) {
        chain.name = name;
    }
    chains
}

/// A path that is no named chain is named by its ends, and has no bound.
pub(crate) fn chain(system: &System, path: &[EdgeId], named: Option<&NamedChain>) -> Chain {
    let tf = if system.edges[path[0]].via == Via::Tf { "tf of " } else { "" };
    let tasks: Vec<String> =
        system.tasks_along(path).map(|id| system.tasks[id].name.clone()).collect();
    let by_its_ends = || format!("{tf}{} to {}", tasks[0], tasks[tasks.len() - 1]);
    Chain {
        name: named.map_or_else(by_its_ends, |named| named.name.clone()),
        topics: path
            .iter()
            .map(|&edge| system.edges[edge].topic.clone().unwrap_or_default())
            .collect(),
        max_age: named.map_or(Span::ZERO, |named| named.max_age),
        tasks,
    }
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

#[cfg(test)]
mod tests {
    use super::*;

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
