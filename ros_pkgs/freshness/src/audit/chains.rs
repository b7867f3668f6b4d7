//! The chains from sensors to actuators, and their reactions.

use freshness_estimate::{Forecast, Model, Pace, Task};
use freshness_synth::EdgeId;
use freshness_trace::{Observed, Parts, Tally, reactions};

use super::blind_spots::BlindSpots;
use super::findings::{Chain, Hop, WaitsFor};

#[derive(Default)]
pub struct Chains(Vec<Measured>);

struct Measured {
    /// In the model that it was found in.
    found: freshness_estimate::Chain,
    /// By these it is known in each window.
    tasks: Vec<String>,
    topics: Vec<String>,
    tally: Tally,
}

impl Chains {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|chain| chain.tally.is_empty())
    }

    /// Takes the chains of a fuller model than the last. One that is in both keeps its reactions.
    pub fn find(&mut self, model: &Model) {
        let mut old = std::mem::take(&mut self.0);
        for found in model.chains.iter().cloned() {
            let name = |task: usize| model.tasks[task].name.clone();
            let tasks: Vec<String> = model.tasks_along(&found.edges).map(name).collect();
            let topics: Vec<String> =
                found.edges.iter().map(|&id| model.edges[id].topic.clone()).collect();
            let same = old.iter_mut().find(|chain| chain.tasks == tasks && chain.topics == topics);
            let tally = same.map(|chain| std::mem::take(&mut chain.tally)).unwrap_or_default();
            self.0.push(Measured { found, tasks, topics, tally });
        }
    }

    pub fn measure(&mut self, model: &Model, is_simulated: bool) {
        for Measured { tasks, topics, tally, .. } in &mut self.0 {
            let seen = |name: &String| Some(&model.task_named(name)?.seen);
            if let Some(tasks) = tasks.iter().map(seen).collect::<Option<Vec<&Observed>>>() {
                tally.add(&reactions(&tasks, topics, is_simulated));
            }
        }
    }

    pub fn edges_of_first(&self) -> Vec<EdgeId> {
        let first = self.0.iter().find(|chain| !chain.tally.is_empty());
        first.map(|chain| chain.found.edges.clone()).unwrap_or_default()
    }

    /// `model` is the last that they were found in.
    pub fn findings(
        self,
        model: &Model,
        forecast: Option<&Forecast>,
        blind_spots: &mut BlindSpots,
    ) -> Vec<Chain> {
        let mut chains = Vec::new();
        for Measured { found, tasks, tally, .. } in self.0 {
            let freshness_estimate::Chain { name, edges, is_to_be_named } = found;
            if tally.is_empty() {
                blind_spots
                    .add(format!("No new sample came all the way along {}", tasks.join(" -> ")));
                continue;
            }
            // What a schedule makes of a chain that its file does not name is a matter of chance.
            let forecast = forecast.filter(|_| is_to_be_named);
            let (means, parts) = (tally.means(), tally.mean());
            let sensor = Hop {
                task: tasks[0].clone(),
                topic: None,
                parts: means[0],
                waits_for: None,
                evidence: None,
            };
            let later =
                edges.iter().zip(&means[1..]).map(|(&edge, &parts)| hop(model, edge, parts));
            let first = &model.tasks[model.edges[edges[0]].from].seen;
            let mut unseen_inputs = [first.topics.clone(), first.reads()].concat();
            unseen_inputs
                .retain(|topic| model.tasks.iter().all(|task| !task.seen.outputs.contains(topic)));
            chains.push(Chain {
                name,
                unseen_inputs,
                missing_links: model.missing_links(&edges),
                reaction_ns: parts.total(),
                parts,
                spread: tally.spread(),
                forecast_ns: forecast.map(|forecast| forecast.reaction(model, &edges, &means)),
                hops: [sensor].into_iter().chain(later).collect(),
                tasks,
            });
        }
        chains
    }
}

fn hop(model: &Model, id: EdgeId, parts: Parts) -> Hop {
    let edge = &model.edges[id];
    let Task { name, pace, seen, tf_wait, .. } = &model.tasks[edge.to];
    let needs_transform = edge.tf_wait.or(*tf_wait).is_some();
    let waits_for = match pace {
        Pace::Data if !edge.is_trigger || seen.topics.len() > 1 => WaitsFor::AnotherInput,
        Pace::Data if needs_transform => WaitsFor::Transform,
        Pace::Data => WaitsFor::Thread,
        _ if needs_transform => WaitsFor::TransformAndPeriod,
        _ => WaitsFor::Period,
    };
    let topic = Some(edge.topic.clone()).filter(|topic| !topic.is_empty());
    Hop {
        task: name.clone(),
        topic,
        parts,
        waits_for: Some(waits_for),
        evidence: Some(edge.evidence),
    }
}
