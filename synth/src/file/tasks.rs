//! The tasks of a system file.

use std::collections::HashMap;

use freshness_document::yaml::Value;
use freshness_document::{Error, did_you_mean};
use freshness_time::Rate;

use super::fields::{Fields, Names};
use crate::model::limits::{MAX_JOIN_TOPICS, MAX_TASKS};
use crate::{HostId, Span, System, Task, Trigger};

const KEYS: &[&str] = &[
    "wcet",
    "bcet",
    "period",
    "rate",
    "node",
    "host",
    "output",
    "trigger",
    "trigger_topic",
    "gate",
    "offset",
    "same_offset_as",
    "typical",
    "jitter",
    "max_wait",
    "executor",
    "intermittent",
    "tf_wait",
];

/// The name and the keys of each task.
pub fn entries<'a>(top: &Fields<'a>) -> Result<Vec<(&'a str, Fields<'a>)>, Error> {
    const EXAMPLE: &str = "{imu: {wcet: 2ms, period: 20ms}}";
    match &top.get("tasks").ok_or_else(|| top.missing("tasks", EXAMPLE))?.value {
        Value::Map(entries) if entries.len() > MAX_TASKS => {
            let cause = format!("{} tasks are over the limit of {MAX_TASKS}", entries.len());
            Err(top.error("tasks", cause))
        }
        Value::Map(entries) if !entries.is_empty() => {
            entries.iter().map(|entry| top.named_entry(entry, "task", KEYS)).collect()
        }
        _ => {
            let hint = format!("for example, `tasks: {EXAMPLE}`");
            Err(top.fault("tasks", "`tasks` must map at least one name to its task", hint))
        }
    }
}

/// Adds the tasks to a system that has its hosts.
pub fn read(system: &mut System, entries: &[(&str, Fields)], names: &Names) -> Result<(), Error> {
    let mut executors = Vec::new();
    for ((name, fields), period) in entries.iter().zip(periods(entries)?) {
        system
            .tasks
            .push(Task { host: host(system, fields)?, ..task(name, period, fields, names)? });
        executors.push(fields.name("executor")?);
    }
    system.set_executors(|task| executors[task]);

    let (mut host_of_node, mut host_of_executor) = (HashMap::new(), HashMap::new());
    for (task, (_, fields)) in system.tasks.iter().zip(entries) {
        if *host_of_node.entry(&task.node).or_insert(task.host) != task.host {
            return Err(fields.error("host", format!("node {} has tasks on two hosts", task.node)));
        }
        if *host_of_executor.entry(task.executor).or_insert(task.host) != task.host {
            let cause =
                format!("executor `{}` has tasks on two hosts", system.executors[task.executor]);
            let hint = "an executor is one thread, so give each host's its own name";
            return Err(fields.fault("executor", cause, hint));
        }
    }
    Ok(())
}

/// The period of each task, or zero if it has none.
///
/// A period that needs rounding is made a multiple of any faster one that the rates say it
/// is a multiple of. Rounded apart, 30 Hz and 15 Hz would drift through every phase.
fn periods(entries: &[(&str, Fields)]) -> Result<Vec<Span>, Error> {
    let rates = entries.iter().map(|(_, fields)| fields.rate("rate"));
    let rates = rates.collect::<Result<Vec<_>, _>>()?;
    let mut rounded: Vec<Rate> = rates.iter().flatten().copied().collect();
    rounded.retain(|rate| !rate.has_whole_period());
    rounded.sort_by_key(|rate| rate.period());
    rounded.dedup();
    let period = |((_, fields), rate): (&(&str, Fields), Option<Rate>)| match rate {
        None => Ok(fields.positive_span("period")?.unwrap_or_default()),
        Some(_) if fields.get("period").is_some() => {
            Err(fields.has("rate", "both a period and a rate", "keep one of them"))
        }
        Some(rate) => {
            let harmonic =
                rounded.iter().find_map(|base| Some(base.period() * base.multiple_of(rate)?));
            Ok(harmonic.filter(|_| !rate.has_whole_period()).unwrap_or(rate.period()))
        }
    };
    entries.iter().zip(rates).map(period).collect()
}

fn task(name: &str, period: Span, fields: &Fields, names: &Names) -> Result<Task, Error> {
    let wcet = fields.positive_span("wcet")?.ok_or_else(|| fields.missing("wcet", "2ms"))?;
    let bcet = fields.span("bcet")?.unwrap_or_default();
    if bcet > wcet {
        let fault = format!("a bcet of {bcet}, above its wcet of {wcet}");
        return Err(fields.has("bcet", &fault, "`bcet` is the shortest time"));
    }
    let typical = fields.positive_span("typical")?.unwrap_or(wcet);
    if !(bcet..=wcet).contains(&typical) {
        let (side, limit) =
            if typical > wcet { ("above its wcet", wcet) } else { ("below its bcet", bcet) };
        let fault = format!("a typical time of {typical}, {side} of {limit}");
        return Err(fields.has("typical", &fault, "`typical` lies from `bcet` to `wcet`"));
    }
    let timer = Task::timer(name, wcet, bcet, period);
    let task = Task {
        typical,
        node: fields.ros_name("node")?.unwrap_or(timer.node.clone()),
        output: fields.ros_name("output")?,
        trigger: trigger(period, fields)?,
        is_gated: fields.flag("gate")?.unwrap_or(true),
        pinned_offset: fields.span("offset")?,
        tied_to: fields.task("same_offset_as", names)?,
        max_wait: fields.span("max_wait")?,
        is_intermittent: fields.flag("intermittent")?.unwrap_or(false),
        tf_wait: fields.tf_wait(names)?,
        ..timer
    };
    if task.tf_wait.is_some_and(|wait| names.name(wait.source) == name) {
        let hint = "`from` names the task that publishes the transform";
        return Err(fields.fault("tf_wait", format!("{} waits for itself", fields.what), hint));
    }
    Ok(task)
}

fn trigger(period: Span, fields: &Fields) -> Result<Trigger, Error> {
    let word = fields.one_of("trigger", &["timer", "data", "device", "loop"])?.unwrap_or("timer");
    let (topics, what) = (fields.ros_names("trigger_topic", MAX_JOIN_TOPICS)?, &fields.what);
    if word != "data" && !topics.is_empty() {
        let hint = "add `trigger: data` if this is a subscription's callback";
        return Err(fields.fault(
            "trigger_topic",
            format!("a {word} has no `trigger_topic`"),
            hint,
        ));
    }
    if word != "device" && fields.get("jitter").is_some() {
        let hint = "add `trigger: device`, or limit a timer's jitter with `max_wait`";
        return Err(fields.fault(
            "jitter",
            format!("{what} is no device, so it has no `jitter`"),
            hint,
        ));
    }
    if matches!(word, "device" | "loop") && period == Span::ZERO {
        let cause = format!("{what} is a {word}, so its period cannot be derived");
        return Err(fields.fault("trigger", cause, "add `period: 100ms` or `rate: 10Hz`"));
    }
    match word {
        "data" => Ok(Trigger::Data { topics, edges: Vec::new() }),
        "device" => device(period, fields),
        "loop" => Ok(Trigger::Loop),
        _ => Ok(Trigger::Timer),
    }
}

fn device(period: Span, fields: &Fields) -> Result<Trigger, Error> {
    for (key, hint) in [
        ("offset", "give it to the timer that follows the device"),
        ("max_wait", "give it to the timer that follows the device"),
        ("tf_wait", "give it to the task or the edge that takes the device's samples"),
    ] {
        if fields.get(key).is_some() {
            let cause = format!(
                "{} is a device, which is never delayed, so it has no `{key}`",
                fields.what
            );
            return Err(fields.fault(key, cause, hint));
        }
    }
    let jitter = fields.span("jitter")?.unwrap_or_default();
    if jitter * 2 > period {
        let fault = format!("a jitter of {jitter}, above half its period of {period}");
        let hint = "such a device has no phase to follow: write `gate: false` in place of `jitter`";
        return Err(fields.has("jitter", &fault, hint));
    }
    Ok(Trigger::Device { jitter })
}

fn host(system: &System, task: &Fields) -> Result<HostId, Error> {
    let names = || system.hosts.iter().map(|host| host.name.as_str());
    let name = match task.text("host")? {
        Some(name) => name,
        None if system.cores > 0 => return Ok(0),
        None => return Err(task.missing("host", names().next().unwrap_or_default())),
    };
    names().position(|known| known == name).map(|position| position + 1).ok_or_else(|| {
        let hint = match system.hosts[..] {
            [] => format!("add `hosts: {{{name}: {{cores: 2}}}}`"),
            _ => did_you_mean(name, names()),
        };
        task.fault("host", format!("unknown host `{name}`"), hint)
    })
}
