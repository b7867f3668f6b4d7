//! From observed callbacks to a system that has a schedule.
//!
//! A callback is a task if it publishes, or if it is what uses its node's inputs. One that only
//! stores a sample for another is part of that edge's latency.

use anyhow::{Result, bail, ensure};
use freshness_document::printable;
use freshness_synth::{Edge, Release, Span, System, Task, Trigger};

use super::bounds::{LOOSE, rounded, suggest_bounds, without_holds};
use super::observe::{Observations, Observed};

const FEWEST_JOBS: u64 = 4;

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
    for (node, topics) in observations.outputs_elsewhere.iter().filter(|it| !it.1.is_empty()) {
        notes.push(format!(
            "{node}: it publishes {} outside its timers and subscriptions, so that work is no task \
             and has no edges",
            topics.join(", ")
        ));
    }
    let all: Vec<&Observed> = observations.callbacks.values().collect();
    let observed = choose_tasks(&all, &mut notes);
    ensure!(
        !observed.is_empty(),
        "no callback could be learnt from; if they run seldom, watch for longer.\n{}",
        printable_lines(&notes)
    );
    let (mut drafts, mut why) = (Vec::new(), String::new());
    let tails = model(&all, &observed, cores, TAILS);
    for percentiles in CAUTION {
        // Through its text, so that what is checked here is what the user gets.
        let mut system: System = model(&all, &observed, cores, percentiles).to_string().parse()?;
        match suggest_bounds(&mut system, &tails) {
            Ok(burden) => {
                let unheld = without_holds(&system, &burden.held, &tails);
                drafts.extend(
                    unheld.map(|(burden, system)| (burden.weight(true), system, percentiles)),
                );
                drafts.push((burden.weight(false), system, percentiles));
            }
            Err(cause) => why = cause,
        }
        if drafts.last().is_some_and(|(weight, ..)| *weight == (0, false, false)) {
            break;
        }
    }
    let Some((weight, system, percentiles)) = drafts.into_iter().min_by_key(|(weight, ..)| *weight)
    else {
        bail!(
            "even at their median execution times, the tasks have no schedule on {cores} cores. {why}"
        );
    };
    if weight.0 > 0 {
        notes.push(format!(
            "{} subscriptions are held, which adds latency: no schedule was found that runs them on \
             arrival",
            weight.0
        ));
    }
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
        let (node, name) = (&seen.node, &seen.callback.name);
        if let Some(why) = unfit(seen) {
            notes.push(format!("{node}: {name} was left out: it {why}"));
            continue;
        }
        if seen.is_paced_by_device() {
            notes.push(format!(
                "{node}: {name} mostly waits, as on a device, so it has `gate: false`"
            ));
        }
        tasks.push(seen);
    }
    tasks
}

/// Why a callback cannot be a task.
fn unfit(seen: &Observed) -> Option<&'static str> {
    if seen.jobs < FEWEST_JOBS || !seen.is_steady() {
        Some("ran seldom, or at no steady rate")
    } else if !seen.keeps_its_period() && !seen.is_paced_by_device() {
        Some("runs less often than its period says, since it overruns or resets its timer")
    } else if seen.is_overloaded() {
        Some("is always busy, so it cannot keep up with its messages")
    } else {
        seen.unobserved_cause()
    }
}

fn printable_lines(notes: &[String]) -> String {
    notes.iter().map(|note| printable(note)).collect::<Vec<_>>().join("\n")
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

fn model(
    all: &[&Observed],
    observed: &[&Observed],
    cores: usize,
    (slow, late): (usize, usize),
) -> System {
    // A driver's jobs start late because the one before was waiting, and not for want of a CPU.
    let timers = observed.iter().filter(|it| it.callback.is_timer() && !it.is_paced_by_device());
    let mut delays: Vec<Span> = timers.map(|it| it.delays.percentile(late.min(90))).collect();
    delays.sort_unstable();
    let margin = rounded(delays.get(delays.len() / 2).copied().unwrap_or_default());
    let mut system = System { cores, margin, ..System::default() };
    for (to, seen) in observed.iter().enumerate() {
        let is_alone = observed.iter().filter(|it| it.node == seen.node).count() == 1;
        // A driver holds no core while it waits.
        let times = if seen.is_paced_by_device() { &seen.work } else { &seen.executions };
        let (wcet, shortest) = (rounded(times.percentile(slow)), times.percentile(0));
        let period =
            if seen.callback.is_timer() { seen.callback.period } else { rounded(seen.gaps.mean()) };
        let mut task = Task::timer(
            &name(seen, &system.tasks, is_alone),
            wcet,
            -(-shortest).round_up(2),
            period,
        );
        task.node = seen.node.clone();
        if seen.is_paced_by_device() {
            task.release = Release::Free;
        }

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
