//! One reading of the files, and what came of it.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use freshness_document::Document;
use freshness_gate::Schedule;
use freshness_launch_graph::{LaunchGraph, parse_argument};
use freshness_synth::placement::Placement;
use freshness_synth::{Options, System, explain, synthesise};

use crate::settings::Settings;

pub struct Plan {
    pub system: System,
    /// Or why there is none.
    pub schedule: Result<Schedule, String>,
    /// What the user should know, though it stops nothing.
    pub warnings: Vec<String>,
    /// Nodes of the system file that the launch file does not start.
    pub unlaunched: Vec<String>,
}

impl Plan {
    /// Fails on bad input. It may take seconds.
    pub fn read(settings: &Settings) -> Result<Self> {
        let path = &settings.system;
        ensure!(!path.is_empty(), "no system file was given: add `--ros-args -p system:=FILE`");
        let system = System::parse(&Document::read(Path::new(path))?)?;
        let (mut warnings, mut unlaunched) = (Vec::new(), Vec::new());
        match launch_graph(settings) {
            Ok(None) => {}
            Ok(Some(graph)) => {
                let nodes = system.tasks.iter().map(|task| task.node.clone());
                unlaunched.extend(nodes.filter(|node| graph.launches(node) == Some(false)));
                warnings.extend(
                    graph.unevaluated.iter().map(|it| format!("in the launch graph, {it}")),
                );
            }
            // Gating needs no launch graph, and launch itself will have said if the file is bad.
            Err(error) => warnings.push(format!("the launch graph was not read: {error:#}")),
        }
        for edge in (0..system.edges.len()).filter(|&edge| system.edges[edge].topic.is_none()) {
            warnings.push(format!(
                "{} has no topic, so it is neither awaited nor measured",
                system.edge_name(edge)
            ));
        }
        let schedule = synthesise(&system, Options::default(), &mut |_| {}).map(|verified| {
            let mut placement = Placement::new(&system, &verified);
            if !settings.placement {
                placement.cores.fill(None);
            }
            warnings.extend(caveats(&system, &placement));
            freshness_coordinator::gated(&system, &verified, &placement)
        });
        Ok(Self { schedule: schedule.map_err(|why| why.to_string()), system, warnings, unlaunched })
    }
}

fn launch_graph(settings: &Settings) -> Result<Option<LaunchGraph>> {
    let (path, words) = (&settings.launch, shlex::split(&settings.launch_arguments));
    let words = words.context("`launch_arguments` has a quote that is not closed")?;
    let arguments: Result<Vec<_>, _> = words.iter().map(|word| parse_argument(word)).collect();
    let arguments = arguments.map_err(anyhow::Error::msg)?;
    Ok((!path.is_empty()).then(|| LaunchGraph::read(Path::new(path), &arguments)).transpose()?)
}

fn caveats(system: &System, placement: &Placement) -> Vec<String> {
    let parallel = placement.parallel_in_node.iter().map(|&(first, second)| {
        let (first, second) = (&system.tasks[first], &system.tasks[second]);
        format!(
            "{} and {} overlap in time, so the guarantee holds only if {} runs them on two threads",
            first.name, second.name, first.node
        )
    });
    let inexact = "the guarantee does not hold: the schedule needs EDF, which fixed priorities \
                   can only approximate for these tasks.";
    let inexact = (!placement.is_edf).then(|| match explain::unknown_phases(system) {
        Some(cause) => format!("{inexact} {cause}"),
        None => inexact.to_owned(),
    });
    parallel.chain(inexact).collect()
}
