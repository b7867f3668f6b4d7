//! The chains from sensors to actuators, and their reactions.

use freshness_schedule_builder::ways::{self, Way};
use freshness_synth::{EdgeId, Robot};

use super::blind_spots::BlindSpots;
use super::findings::{Chain, Hop, WaitsFor};
use super::forecast::Forecast;
use crate::learn::{Model, Observed, Pace, Task};
use crate::reaction::{Parts, Tally, reactions};

#[derive(Default)]
pub struct Chains(Vec<Measured>);

struct Measured {
    /// In the model that it was found in.
    edges: Way,
    /// By these it is known in each window.
    tasks: Vec<String>,
    topics: Vec<String>,
    /// `freshness learn` would name it. What a schedule makes of any other chain is a matter of chance.
    is_to_be_named: bool,
    tally: Tally,
}

impl Chains {
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|chain| chain.tally.is_empty())
    }

    /// Takes the chains of a fuller model than the last. One that is in both keeps its reactions.
    pub fn find(&mut self, model: &Model, robot: &Robot) {
        let mut old = std::mem::take(&mut self.0);
        let named = ways::to_name(robot);
        for edges in ways::to_measure(robot) {
            let name = |task: usize| model.tasks[task].name.clone();
            let tasks: Vec<String> = robot.system.tasks_along(&edges).map(name).collect();
            let topics: Vec<String> =
                edges.iter().map(|&id| model.edges[id].topic.clone()).collect();
            let same = old.iter_mut().find(|chain| chain.tasks == tasks && chain.topics == topics);
            let tally = same.map(|chain| std::mem::take(&mut chain.tally)).unwrap_or_default();
            self.0.push(Measured {
                is_to_be_named: named.contains(&edges),
                edges,
                tasks,
                topics,
                tally,
            });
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
        first.map(|chain| chain.edges.clone()).unwrap_or_default()
    }

    /// `model` is the last that they were found in.
    pub fn findings(
        self,
        model: &Model,
        forecast: Option<&Forecast>,
        blind_spots: &mut BlindSpots,
    ) -> Vec<Chain> {
        let mut chains = Vec::new();
        for Measured { edges, tasks, tally, is_to_be_named, .. } in self.0 {
            let name = model.name_of_chain(&edges);
            if tally.is_empty() {
                blind_spots
                    .add(format!("No new sample came all the way along {}", tasks.join(" -> ")));
                continue;
            }
            let forecast = forecast.filter(|_| is_to_be_named);
            let (means, parts) = (tally.means(), tally.mean());
            let sensor =
                Hop { task: tasks[0].clone(), topic: None, parts: means[0], waits_for: None };
            let later =
                edges.iter().zip(&means[1..]).map(|(&edge, &parts)| hop(model, edge, parts));
            let first = &model.tasks[model.edges[edges[0]].from].seen;
            let mut unseen_inputs = [first.topics.clone(), first.reads()].concat();
            unseen_inputs
                .retain(|topic| model.tasks.iter().all(|task| !task.seen.outputs.contains(topic)));
            chains.push(Chain {
                name,
                unseen_inputs,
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
    let Task { name, pace, seen, .. } = &model.tasks[edge.to];
    let waits_for = match pace {
        Pace::Data if seen.topics == [edge.topic.as_str()] => WaitsFor::Thread,
        Pace::Data => WaitsFor::AnotherInput,
        _ => WaitsFor::Period,
    };
    Hop { task: name.clone(), topic: Some(edge.topic.clone()), parts, waits_for: Some(waits_for) }
}
