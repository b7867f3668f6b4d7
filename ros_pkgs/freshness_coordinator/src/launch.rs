//! One reading of the launch file. Gating needs none, and never waits for it.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use freshness_launch_graph::{LaunchGraph, Python, parse_argument};

use crate::settings::Settings;

/// For Python that has run out of time to be ended, and for that to be said.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Launch {
    graph: Option<LaunchGraph>,
    pub warnings: Vec<String>,
}

impl Launch {
    pub async fn read(settings: Settings) -> Self {
        if settings.launch.is_empty() {
            return Self::default();
        }
        let (limit, is_launched) = (settings.launch_time_limit, settings.is_launched);
        let reading = tokio::task::spawn_blocking(move || read_graph(&settings));
        let graph = match tokio::time::timeout(limit.to_duration() + GRACE, reading).await {
            Ok(joined) => joined.unwrap_or_else(|error| Err(error.into())),
            Err(_) => Err(anyhow!("reading it did not finish within {limit}")),
        };
        let mut warnings = match &graph {
            Ok(graph) => graph
                .unevaluated
                .iter()
                .map(|part| format!("in the launch graph, {part}"))
                .collect(),
            Err(error) => vec![format!("the launch graph was not read: {error:#}")],
        };
        // What was left out on purpose is no fault, and `launch` has said if the file has one.
        if is_launched {
            for warning in warnings.drain(..) {
                tracing::debug!("{warning}");
            }
        }
        Self { graph: graph.ok(), warnings }
    }

    /// Whether the file is known not to start this node.
    pub fn lacks(&self, node: &str) -> bool {
        self.graph.as_ref().is_some_and(|graph| graph.launches(node) == Some(false))
    }
}

fn read_graph(settings: &Settings) -> Result<LaunchGraph> {
    let words = shlex::split(&settings.launch_arguments);
    let words = words.context("`launch_arguments` has a quote that is not closed")?;
    let arguments: Result<Vec<_>, _> = words.iter().map(|word| parse_argument(word)).collect();
    let python = if settings.is_launched {
        Python::Skip
    } else {
        Python::RunFor(settings.launch_time_limit.to_duration())
    };
    let arguments = arguments.map_err(anyhow::Error::msg)?;
    let path = freshness_os::package::resolve(Path::new(&settings.launch))?;
    Ok(LaunchGraph::read_with(&path, &arguments, python)?)
}
