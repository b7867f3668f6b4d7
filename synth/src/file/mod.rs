//! Reads a system file into a [`Robot`], and writes a [`System`] back.
//!
//! [`Robot::parse`] reads each task and edge by itself, and then works out what tasks take from
//! one another: triggers, periods and ties. Every error names its line.

mod chains;
mod details;
mod fields;
mod hosts;
mod limits;
mod relations;
mod tf_waits;
mod vias;
mod write;

use std::collections::{HashMap, HashSet};
use std::str::FromStr;

use freshness_document::yaml::{Node, Value};
use freshness_document::{Document, Error, did_you_mean};
use freshness_time::Rate;

use crate::{Edge, Release, Robot, Span, System, Task, TaskId, Trigger};
use fields::Fields;
pub use limits::{MAX_CHAIN_TASKS, MAX_CHAINS, MAX_CORES, MAX_EDGES, MAX_JOIN_TOPICS, MAX_TASKS};
pub use write::{edge_line, mapping, quoted, task_line};

/// The keys of the file's top level.
pub const SYSTEM_KEYS: &[&str] = &[
    "version",
    "cores",
    "hosts",
    "clock_error",
    "margin",
    "tasks",
    "edges",
    "chains",
    "global_names",
    "ignore",
];
/// The keys of a task.
pub const TASK_KEYS: &[&str] = &[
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
/// The keys of an edge.
pub const EDGE_KEYS: &[&str] =
    &["from", "to", "topic", "latency", "max_age", "typical_latency", "via", "frames", "tf_wait"];
/// The keys of a `tf_wait`.
pub const TF_WAIT_KEYS: &[&str] = &["from", "ahead", "poll"];
/// The keys of a chain.
pub const CHAIN_KEYS: &[&str] = &["name", "path", "max_age"];

impl System {
    /// Reads a system file, and keeps what a `System` can hold. Devices and loops become tasks
    /// that are not gated, and a join a subscription. To plan for all that a file says, read it
    /// with [`Robot::parse`].
    pub fn parse(document: &Document) -> Result<Self, Error> {
        Ok(Robot::parse(document)?.without_following().system)
    }
}

impl Robot {
    /// Reads a system file, deriving the periods that it leaves out.
    pub fn parse(document: &Document) -> Result<Self, Error> {
        let root = document.yaml()?;
        if matches!(root.value, Value::Null) {
            let error = document.error_at(1, "the file is empty");
            return Err(
                error.with_hint("a system file has `version`, `cores`, `tasks` and `edges`")
            );
        }
        check_version(document, &root)?;
        let top = Fields::new(document, &root, "the system".into(), SYSTEM_KEYS)?;
        if top.text("version")?.is_none() {
            return Err(top.missing("version", "1"));
        }
        let cores = top.count("cores", MAX_CORES)?.unwrap_or(0);
        let hosts = hosts::read(document, &top)?;
        if cores == 0 && hosts.is_empty() {
            return Err(top.missing("cores", "2"));
        }
        let clock_error = top.span("clock_error")?.unwrap_or_default();
        let margin = top.span("margin")?.unwrap_or_default();

        let (mut tasks, task_fields) = read_tasks(document, &top)?;
        set_periods_from_rates(&mut tasks, &task_fields)?;
        let names = Names::new(&tasks);
        let (edges, edge_fields) = read_edges(document, &top, &names)?;
        let ties = task_fields.iter().map(|fields| names.find(fields, "same_offset_as"));
        let ties = ties.collect::<Result<Vec<_>, _>>()?;

        let mut system = System { cores, hosts, clock_error, margin, tasks, edges };
        hosts::place(&mut system, &task_fields)?;
        let mut robot = Self::from(system);
        details::read(&mut robot, &task_fields, &edge_fields)?;
        vias::read(&mut robot, &edge_fields)?;
        relations::resolve(&mut robot, &ties, &task_fields)?;
        details::check_waits(&robot, &task_fields)?;
        tf_waits::read(&mut robot, &task_fields, &edge_fields)?;
        robot.chains = chains::read(document, &top, &robot)?;
        robot.global_names = read_global_names(&top)?;
        robot.ignore = top.names("ignore", "[/bond, \"/debug/*\"]")?.unwrap_or_default();
        Ok(robot)
    }
}

impl FromStr for Robot {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(&Document::from_bytes("system", text.as_bytes())?)
    }
}

impl FromStr for System {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(&Document::from_bytes("system", text.as_bytes())?)
    }
}

/// Comes before all else, since a later version may have keys that this one does not know.
fn check_version(document: &Document, root: &Node) -> Result<(), Error> {
    let Some(node) = root.get("version") else { return Ok(()) };
    match node.scalar() {
        Some(version) if version != "1" => Err(document
            .error_in(node, format!("version `{version}` is not known"))
            .with_hint("this release reads `version: 1`")),
        _ => Ok(()),
    }
}

fn read_global_names(top: &Fields) -> Result<Vec<String>, Error> {
    match top.get("global_names").map(|node| &node.value) {
        Some(Value::List(names)) if names.is_empty() => Ok(Vec::new()),
        _ => top.ros_names("global_names", MAX_TASKS),
    }
}

fn read_tasks<'a>(
    document: &'a Document,
    top: &Fields<'a>,
) -> Result<(Vec<Task>, Vec<Fields<'a>>), Error> {
    const EXAMPLE: &str = "{imu: {wcet: 2ms, period: 20ms}}";
    let entries = match &top.get("tasks").ok_or_else(|| top.missing("tasks", EXAMPLE))?.value {
        Value::Map(entries) if !entries.is_empty() => entries,
        _ => {
            let error = top.error("tasks", "`tasks` must map at least one name to its task");
            return Err(error.with_hint(format!("for example, `tasks: {EXAMPLE}`")));
        }
    };
    if entries.len() > MAX_TASKS {
        let cause = format!("{} tasks are over the limit of {MAX_TASKS}", entries.len());
        return Err(top.error("tasks", cause));
    }
    let read = |(key, node): &'a (Node, Node)| {
        fields::check_name(document, key, "a task")?;
        let name = key.scalar().unwrap_or_default();
        let fields = Fields::new(document, node, format!("task `{name}`"), TASK_KEYS)?;
        Ok((read_task(name, &fields)?, fields))
    };
    entries.iter().map(read).collect()
}

/// A period that is not given is left at zero.
fn read_task(name: &str, fields: &Fields) -> Result<Task, Error> {
    let wcet = fields.positive_span("wcet")?.ok_or_else(|| fields.missing("wcet", "2ms"))?;
    let bcet = fields.span("bcet")?.unwrap_or_default();
    if bcet > wcet {
        let cause = format!("{} has a bcet of {bcet}, above its wcet of {wcet}", fields.what);
        return Err(fields.error("bcet", cause));
    }
    if fields.get("period").is_some() && fields.get("rate").is_some() {
        let error = fields.error("rate", format!("{} has both a period and a rate", fields.what));
        return Err(error.with_hint("keep one of them"));
    }
    let mut task =
        Task::timer(name, wcet, bcet, fields.positive_span("period")?.unwrap_or_default());
    task.node = fields.ros_name("node")?.unwrap_or(task.node);
    task.output = fields.ros_name("output")?;
    task.pinned_offset = fields.span("offset")?;
    if fields.flag("gate")? == Some(false) {
        task.release = Release::Free;
    }
    let topic = fields.ros_names("trigger_topic", MAX_JOIN_TOPICS)?.into_iter().next();
    let trigger =
        fields.one_of("trigger", &["timer", "data", "device", "loop"])?.unwrap_or("timer");
    if trigger == "data" {
        task.trigger = Trigger::Data { edge: None, topic };
    } else if topic.is_some() {
        let error = fields.error("trigger_topic", format!("a {trigger} has no `trigger_topic`"));
        return Err(error.with_hint("add `trigger: data` if this is a subscription's callback"));
    }
    Ok(task)
}

/// A period that needs rounding is made a multiple of any faster one that the rates say it
/// is a multiple of. Rounded apart, 30 Hz and 15 Hz would drift through every phase.
fn set_periods_from_rates(tasks: &mut [Task], fields: &[Fields]) -> Result<(), Error> {
    let rates = fields.iter().map(|task| task.rate("rate")).collect::<Result<Vec<_>, _>>()?;
    let mut rounded: Vec<Rate> = rates.iter().flatten().copied().collect();
    rounded.retain(|rate| !rate.has_whole_period());
    rounded.sort_by_key(|rate| rate.period());
    rounded.dedup();
    for (task, rate) in tasks.iter_mut().zip(rates) {
        let Some(rate) = rate else { continue };
        let harmonic =
            rounded.iter().find_map(|base| Some(base.period() * base.multiple_of(rate)?));
        task.period = match harmonic {
            Some(period) if !rate.has_whole_period() => period,
            _ => rate.period(),
        };
    }
    Ok(())
}

fn read_edges<'a>(
    document: &'a Document,
    top: &Fields<'a>,
    names: &Names,
) -> Result<(Vec<Edge>, Vec<Fields<'a>>), Error> {
    let nodes = match top.get("edges").map(|node| &node.value) {
        None | Some(Value::Null) => return Ok(Default::default()),
        Some(Value::List(nodes)) => nodes,
        Some(_) => {
            let error = top.error("edges", "`edges` must be a list");
            return Err(error.with_hint("for example, `- {from: imu, to: brake, max_age: 5ms}`"));
        }
    };
    if nodes.len() > MAX_EDGES {
        let cause = format!("{} edges are over the limit of {MAX_EDGES}", nodes.len());
        return Err(top.error("edges", cause));
    }
    let (mut edges, mut all_fields, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for node in nodes {
        let fields = Fields::new(document, node, "this edge".into(), EDGE_KEYS)?;
        let edge = read_edge(&fields, names)?;
        let is_new = seen.insert((edge.from, edge.to, edge.topic.clone()));
        if !is_new {
            let error = fields.error("from", "this edge repeats an earlier one");
            return Err(error.with_hint("remove one, or give each its own `topic`"));
        }
        edges.push(edge);
        all_fields.push(fields);
    }
    Ok((edges, all_fields))
}

fn read_edge(fields: &Fields, names: &Names) -> Result<Edge, Error> {
    let end = |key| names.find(fields, key)?.ok_or_else(|| fields.missing(key, "imu"));
    let edge = Edge {
        from: end("from")?,
        to: end("to")?,
        topic: vias::topic(fields)?,
        latency: fields.span("latency")?.unwrap_or(Span::ZERO),
        max_age: fields.span("max_age")?.ok_or_else(|| fields.missing("max_age", "5ms"))?,
    };
    if edge.from == edge.to {
        let error = fields.error("to", "this edge leads from a task to itself");
        return Err(error.with_hint("state that a task keeps needs no edge"));
    }
    Ok(edge)
}

/// Finds a task by its name.
struct Names<'a> {
    tasks: &'a [Task],
    ids: HashMap<&'a str, TaskId>,
}

impl<'a> Names<'a> {
    fn new(tasks: &'a [Task]) -> Self {
        Self { tasks, ids: tasks.iter().map(|task| task.name.as_str()).zip(0..).collect() }
    }

    fn find(&self, fields: &Fields, key: &str) -> Result<Option<TaskId>, Error> {
        let Some(name) = fields.text(key)? else { return Ok(None) };
        self.lookup(name, |cause| fields.error(key, cause)).map(Some)
    }

    /// The task that an entry of a list names.
    fn at(&self, document: &Document, node: &Node) -> Result<TaskId, Error> {
        self.lookup(node.scalar().unwrap_or_default(), |cause| document.error_in(node, cause))
    }

    fn lookup(&self, name: &str, error: impl Fn(String) -> Error) -> Result<TaskId, Error> {
        self.ids.get(name).copied().ok_or_else(|| {
            let hint = did_you_mean(name, self.tasks.iter().map(|task| task.name.as_str()));
            error(format!("unknown task `{name}`")).with_hint(hint)
        })
    }
}
