//! Takes one robot's namespace out of a model, so that its file serves every robot of the fleet.

use std::collections::{BTreeSet, HashSet};

use freshness_os::Namespace;

use crate::model::Model;

/// [`freshness_synth::System::in_namespace`] puts each name back as it was seen.
pub fn remove_namespace(model: &mut Model, robot: &Namespace) {
    if robot.is_none() {
        return;
    }
    shorten_task_names(model, robot);
    let outside =
        ros_names(model).map(|name| name.clone()).filter(|name| robot.strip(name).is_none());
    let global: BTreeSet<String> = outside.collect();
    // With `/map` global, `/robot1/map` has to be written in full.
    let would_stay = |name: &str| {
        let mut namespaces = name.match_indices('/').map(|(slash, _)| &name[..slash]);
        global.contains(name) || namespaces.any(|top| global.contains(top) || top == robot.as_str())
    };
    for name in ros_names(model) {
        if let Some(short) = robot.strip(name).filter(|short| !would_stay(short)) {
            *name = short.to_owned();
        }
    }
    model.global_names = global.into_iter().collect();
    crate::chains::give_names(model);
}

fn ros_names(model: &mut Model) -> impl Iterator<Item = &mut String> {
    let of_tasks = model.tasks.iter_mut().flat_map(|task| {
        let seen = &mut task.seen;
        [&mut seen.node]
            .into_iter()
            .chain(&mut seen.topics)
            .chain(&mut seen.outputs)
            .chain(&mut task.output)
    });
    of_tasks
        .chain(model.edges.iter_mut().map(|edge| &mut edge.topic).filter(|topic| !topic.is_empty()))
}

/// Only those that were made from a node's name. A node finds its task by any other.
fn shorten_task_names(model: &mut Model, robot: &Namespace) {
    let start = format!("{}/", robot.as_str().trim_start_matches('/'));
    let names =
        model.tasks.iter().flat_map(|task| [Some(task.name.clone()), task.executor.clone()]);
    let taken: HashSet<String> = names.flatten().collect();
    for task in &mut model.tasks {
        let made_up_name = (task.name != task.seen.name).then_some(&mut task.name);
        for name in made_up_name.into_iter().chain(&mut task.executor) {
            if let Some(short) = name.strip_prefix(&start).filter(|short| !taken.contains(*short)) {
                *name = short.to_owned();
            }
        }
    }
}
