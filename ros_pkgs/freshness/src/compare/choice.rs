//! Cuts the coordinator's chains down to those that the user has asked for.

use anyhow::{Result, ensure};
use freshness_estimate::{Ends, Settings, is_named};
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_synth::chains::routes::Use;
use freshness_trace::Observations;
use freshness_wire::Chain;

/// `seen` says which node each task is in.
pub fn chosen(chains: Vec<Chain>, settings: &Settings, seen: &Observations) -> Result<Vec<Chain>> {
    let node_of = |task: &String| seen.named(task).map_or("", |seen| seen.node.as_str());
    let names = chains.iter().flat_map(|chain| chain.tasks.iter().chain(&chain.topics));
    let known: Vec<&str> = names.flat_map(|name| [name.as_str(), node_of(name)]).collect();
    settings.ends.check_among(&known).map_err(anyhow::Error::msg)?;

    // The file's own chains are the user's, whatever is shipped as housekeeping.
    let ignored = Knowledge::default().ignoring(&settings.ignore);
    let is_ignored = |chain: &Chain| {
        chain.topics.iter().any(|topic| ignored.use_of(topic, "") == Use::Housekeeping)
            || chain.tasks.iter().any(|task| ignored.ignores_node(node_of(task)))
    };
    let mut kept: Vec<Chain> = Vec::new();
    for part in chains.iter().filter_map(|chain| between(chain, &settings.ends, node_of)) {
        let is_new =
            kept.iter().all(|old| (&old.tasks, &old.topics) != (&part.tasks, &part.topics));
        if is_new && !is_ignored(&part) {
            kept.push(part);
        }
    }
    ensure!(!kept.is_empty(), "no chain of the system file is left by --ignore, --from and --to");
    Ok(kept)
}

/// The part of a chain from its first edge that may begin one to its last that may end one.
fn between<'a>(chain: &Chain, ends: &Ends, node_of: impl Fn(&String) -> &'a str) -> Option<Chain> {
    let fits = |chosen: &[String], edge: usize, task: usize| {
        let names = [&chain.topics[edge], &chain.tasks[task], node_of(&chain.tasks[task])];
        chosen.is_empty() || names.iter().any(|name| is_named(chosen, name))
    };
    let count = chain.topics.len();
    let first = (0..count).find(|&edge| fits(&ends.from, edge, edge))?;
    let last = (first..count).rfind(|&edge| fits(&ends.to, edge, edge + 1))?;
    let (tasks, topics) =
        (chain.tasks[first..=last + 1].to_vec(), chain.topics[first..=last].to_vec());
    let name = match topics.len() == count {
        true => chain.name.clone(),
        false => format!("{}, from {} to {}", chain.name, tasks[0], tasks[topics.len()]),
    };
    Some(Chain { name, tasks, topics, max_age: chain.max_age })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tasks_chosen(ignore: &[&str], from: &[&str], to: &[&str]) -> Result<Vec<String>> {
        let texts = |texts: &[&str]| texts.iter().map(|&text| text.to_owned()).collect();
        let chain = |tasks, topics| Chain {
            tasks: texts(tasks),
            topics: texts(topics),
            ..Chain::default()
        };
        let chains = vec![
            chain(&["lidar", "costmap", "control", "base"], &["/scan", "", "/cmd"]),
            chain(&["imu", "control", "base"], &["/imu", "/cmd"]),
        ];
        let ends = Ends { from: texts(from), to: texts(to) };
        let settings = Settings { ignore: texts(ignore), ends, ..Settings::new(1) };
        let kept = chosen(chains, &settings, &Observations::default())?;
        Ok(kept.iter().map(|chain| chain.tasks.join(" ")).collect())
    }

    #[test]
    fn chains_are_left_out_or_cut_to_the_ends_that_are_asked_for() {
        assert_eq!(tasks_chosen(&["scan"], &[], &[]).unwrap(), ["imu control base"]);
        assert_eq!(tasks_chosen(&[], &["/scan"], &["control"]).unwrap(), ["lidar costmap control"]);
        assert_eq!(tasks_chosen(&[], &["control"], &[]).unwrap(), ["control base"]);
        assert!(tasks_chosen(&[], &["lidr"], &[]).unwrap_err().to_string().contains("lidar"));
    }
}
