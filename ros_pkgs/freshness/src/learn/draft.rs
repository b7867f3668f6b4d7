//! From observed callbacks to a system that has a schedule.
//!
//! A callback is a task if it publishes, or if it is what uses its node's inputs. One that only
//! stores a sample for another is part of that edge's latency.

use anyhow::{Result, bail, ensure};
use freshness_synth::{Edge, Options, Release, Span, System, Task, Trigger, synthesise};

use super::observe::{Observations, Observed};

const FEWEST_JOBS: u64 = 4;
/// Stands for no bound, while the ages that can be reached are found.
const LOOSE: Span = Span::secs(3000);

/// How far into the tail of the measurements each draft reaches: a percentile of the execution
/// times, and one of the delays. A held subscription waits out the worst case at every cycle, so
/// one outlier could cost much. The most cautious draft that burdens the robot least is taken.
const CAUTION: [(usize, usize); 4] = [(100, 99), (99, 95), (95, 90), (50, 50)];

/// Whichever draft is taken, the suggested bounds leave room for this much.
const TAILS: (usize, usize) = (99, 99);

const SIMULATED: &str = "time is simulated, and work was timed on the system clock. \
                         Make `margin` at least one step of /clock, and widen the bounds to suit.";

pub struct Draft<'a> {
    /// Each `max_age` is a suggestion.
    pub system: System,
    /// One for each task.
    pub observed: Vec<&'a Observed>,
    pub percentiles: (usize, usize),
    /// What was left out or assumed.
    pub notes: Vec<String>,
}

pub fn draft(observations: &Observations, cores: usize) -> Result<Draft<'_>> {
    let mut notes = Vec::from_iter(observations.is_simulated.then(|| SIMULATED.to_owned()));
    for (node, notices) in &observations.notices {
        notes.extend(notices.iter().map(|notice| format!("{node}: {notice}")));
    }
    let all: Vec<&Observed> = observations.callbacks.values().collect();
    let observed = choose_tasks(&all, &mut notes);
    ensure!(!observed.is_empty(), "no callback ran often enough to learn from: watch for longer");
    let (mut drafts, mut why) = (Vec::new(), String::new());
    let tails = model(&all, &observed, cores, TAILS);
    for percentiles in CAUTION {
        // Through its text, so that what is checked here is what the user gets.
        let mut system: System = model(&all, &observed, cores, percentiles).to_string().parse()?;
        match suggest_bounds(&mut system, &tails) {
            Ok(burden) => drafts.push((burden, system, percentiles)),
            Err(cause) => why = cause,
        }
        if drafts.last().is_some_and(|(burden, ..)| *burden == (0, false)) {
            break;
        }
    }
    let Some((_, system, percentiles)) = drafts.into_iter().min_by_key(|(burden, ..)| *burden)
    else {
        bail!(
            "even at their median execution times, the tasks have no schedule on {cores} cores. {why}"
        );
    };
    Ok(Draft { system, observed, percentiles, notes })
}

fn choose_tasks<'a>(all: &[&'a Observed], notes: &mut Vec<String>) -> Vec<&'a Observed> {
    let mut tasks = Vec::new();
    for &seen in all {
        let siblings = || all.iter().filter(|it| it.node == seen.node);
        let has_publisher = siblings().any(|it| !it.callback.outputs.is_empty());
        let is_user = seen.callback.is_timer() || !siblings().any(|it| it.callback.is_timer());
        if seen.callback.outputs.is_empty()
            && !seen.callback.is_timer()
            && (has_publisher || !is_user)
        {
            continue;
        }
        match seen.jobs < FEWEST_JOBS || !seen.is_steady() {
            true => notes.push(format!(
                "{}: {} was left out: it ran seldom, or at no steady rate",
                seen.node, seen.callback.name
            )),
            false => tasks.push(seen),
        }
    }
    tasks
}

/// The name that it has already. Or the node's, and where that has several tasks, what sets this
/// one apart.
fn name(seen: &Observed, tasks: &[Task], is_alone: bool) -> String {
    let node = seen.node.trim_start_matches('/');
    let last_word = |topic: &String| topic.rsplit('/').next().unwrap_or_default().to_owned();
    let name = match &seen.callback {
        it if !it.name.contains('#') => it.name.clone(),
        _ if is_alone => node.to_owned(),
        it if it.is_timer() => {
            format!("{node}.{}", it.outputs.first().map_or("timer".into(), last_word))
        }
        it => format!("{node}.on_{}", last_word(&it.topic)),
    };
    let numbered = (2..).map(|number| format!("{name}_{number}"));
    let mut choices = [name.clone()].into_iter().chain(numbered);
    choices.find(|name| tasks.iter().all(|task| task.name != *name)).unwrap_or_default()
}

fn rounded(span: Span) -> Span {
    span.max(Span::micros(10)).round_up(2)
}

fn model(
    all: &[&Observed],
    observed: &[&Observed],
    cores: usize,
    (slow, late): (usize, usize),
) -> System {
    let timers = observed.iter().filter(|it| it.callback.is_timer());
    let mut delays: Vec<Span> = timers.map(|it| it.delays.percentile(late.min(90))).collect();
    delays.sort_unstable();
    let margin = rounded(delays.get(delays.len() / 2).copied().unwrap_or_default());
    let mut system = System { cores, margin, ..System::default() };
    for (to, seen) in observed.iter().enumerate() {
        let is_alone = observed.iter().filter(|it| it.node == seen.node).count() == 1;
        let (wcet, shortest) =
            (rounded(seen.executions.percentile(slow)), seen.executions.percentile(0));
        let period =
            if seen.callback.is_timer() { seen.callback.period } else { rounded(seen.gaps.mean()) };
        let mut task = Task::timer(
            &name(seen, &system.tasks, is_alone),
            wcet,
            -(-shortest).round_up(2),
            period,
        );
        task.node = seen.node.clone();

        let stored = seen.reads.iter().filter(|&topic| {
            let is_stored =
                !observed.iter().any(|it| it.node == seen.node && it.callback.topic == *topic);
            is_stored
                && (is_alone
                    || !seen.callback.outputs.is_empty()
                    || !has_publisher(observed, &seen.node))
        });
        let trigger = (!seen.callback.is_timer()).then_some(&seen.callback.topic);
        for topic in trigger.into_iter().chain(stored) {
            let mut producers = observed
                .iter()
                .enumerate()
                .filter(|(from, it)| *from != to && it.callback.outputs.contains(topic));
            // With two producers, no sample's age can be bounded by one of them.
            let (Some((from, _)), None) = (producers.next(), producers.next()) else { continue };
            let receiver =
                all.iter().find(|it| it.node == seen.node && it.callback.topic == *topic);
            let storing = receiver
                .filter(|_| trigger != Some(topic))
                .map(|it| it.executions.percentile(late));
            let delivery = receiver.map_or(Span::millis(1), |it| it.deliveries.percentile(late));
            let latency = rounded(delivery + storing.unwrap_or_default());
            system.edges.push(Edge {
                from,
                to,
                topic: Some(topic.clone()),
                latency,
                max_age: LOOSE,
            });
            task.period_is_derived |= trigger == Some(topic);
        }
        if trigger.is_some() {
            task.trigger = Trigger::Data { edge: None, topic: trigger.cloned() };
            if !task.period_is_derived {
                task.release = Release::Free;
            }
        }
        system.tasks.push(task);
    }
    for (id, (task, seen)) in system.tasks.iter_mut().zip(observed).enumerate() {
        task.output = seen
            .callback
            .outputs
            .first()
            .filter(|_| system.edges.iter().all(|it| it.from != id))
            .cloned();
    }
    system
}

fn has_publisher(observed: &[&Observed], node: &str) -> bool {
    observed.iter().any(|it| it.node == node && !it.callback.outputs.is_empty())
}

/// Each bound is half as much again as the age that a schedule reaches, with subscriptions
/// released on arrival where that can be done, plus what the draft leaves out of `tails`. Gives
/// how many must be held even so, and whether the schedule needs preemption.
fn suggest_bounds(system: &mut System, tails: &System) -> Result<(usize, bool), String> {
    let solve = |system: &System| {
        synthesise(system, Options::default(), &mut |_| {}).map_err(|why| why.to_string())
    };
    let reached = solve(system)?;
    for (id, edge) in system.edges.iter_mut().enumerate() {
        let slower = tails.tasks[edge.to].wcet - system.tasks[edge.to].wcet;
        let later = tails.edges[id].latency - edge.latency;
        let room = slower.max(Span::ZERO) + later.max(Span::ZERO);
        edge.max_age = rounded(reached.worst_age(id) * 3 / 2 + room).min(LOOSE);
    }
    let schedule = solve(system)?;
    let is_held = |&(id, task): &(usize, &Task)| {
        task.is_gated() && task.trigger_edge().is_some() && !schedule.is_early(id)
    };
    Ok((system.tasks.iter().enumerate().filter(is_held).count(), schedule.needs_preemption()))
}
