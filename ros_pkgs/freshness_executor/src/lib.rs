//! Gates the callbacks of an r2r node at the offsets on `/freshness/schedule`.
//!
//! `docs/how-to/write-a-rust-node.md` has a whole node.
//!
//! With no schedule, timers run at their own phase and subscriptions on arrival. The node's other
//! streams and services are served by another thread, and are never held up.
//!
//! The executor's own warnings go to the program's `tracing` subscriber, or else to the node's ROS
//! logger. It installs no subscriber.
//!
//! What that page and the node that it links to use of this crate keeps working in later releases.

mod clock;
mod input;
mod phases;
mod spin;
mod trigger;

use std::rc::Rc;
use std::thread::JoinHandle;
use std::time::Duration;

use clock::Clock;
use freshness_gate::{CallbackId, InputId, NodeGates, Running, Settings, journal};
pub use freshness_ros::Error;
use freshness_ros::{GuardCondition, Node, Parameters, Reporter, RosLogger, Subscription, topics};
pub use freshness_time::{Span, Time};
use freshness_wire::{Callback, EndpointKind, is_ros_internal};
pub use input::Input;
use input::Source;
use phases::Phases;
use r2r::freshness_msgs::msg::Schedule;
use r2r::qos::DurabilityPolicy;
use r2r::{QosProfile, WrappedTypesupport};
use trigger::Trigger;

/// `cargo test` compiles the manual's node.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/how-to/write-a-rust-node.md")]
struct HowTo;

/// Runs a node's callbacks on one thread, each at its release, the earliest deadline first.
pub struct Executor {
    node: Node,
    guard: GuardCondition,
    clock: Clock,
    gates: NodeGates,
    schedules: Subscription<Schedule>,
    phases: Phases,
    inputs: Vec<(InputId, Rc<dyn Source>)>,
    tasks: Vec<Task>,
    running: Running,
    reporter: JoinHandle<()>,
}

struct Task {
    id: CallbackId,
    /// Absent for a timer.
    trigger: Option<Trigger>,
    run: Box<dyn FnMut(&Job)>,
}

/// What a callback knows of its own run.
pub struct Job<'a> {
    /// When it was due, in ROS time.
    pub release: Time,
    /// The wait for this cycle's input was given up, so some input is older than planned.
    pub input_missing: bool,
    clock: &'a Clock,
}

/// Ends [`Executor::spin_until_stopped`] from any thread.
#[derive(Clone)]
pub struct Stopper(GuardCondition);

impl Stopper {
    /// The job that is running ends first.
    pub fn stop(&self) {
        self.0.close();
    }
}

impl Job<'_> {
    /// ROS time.
    pub fn now(&self) -> Time {
        self.clock.update();
        self.clock.now().ros
    }

    /// Whether ROS time comes from `/clock`.
    pub fn is_simulated(&self) -> bool {
        self.clock.is_simulated()
    }

    /// Sleeps until an instant of ROS time, unless the clock is set back or the executor stopped.
    pub fn sleep_until(&self, time: Time) {
        let start = self.now();
        while (start..time).contains(&self.now()) {
            let is_running = self.clock.wait(Some(time));
            if !is_running {
                return;
            }
        }
    }
}

impl Executor {
    /// Takes over a node, so make its publishers and services first.
    pub fn new(node: r2r::Node) -> Result<Self, Error> {
        let logger = RosLogger::of(&node);
        let (node, guard) = (Node::spin(node)?, GuardCondition::default());
        let clock = Clock::new(&node, &guard)?;
        let (writer, reader) = journal::new();
        let settings = settings(node.parameters())?;
        let mut gates =
            NodeGates::new(node.name(), freshness_os::unique_instance(), settings, writer);
        gates.set_process(freshness_os::process_instance());
        for topic in node.topics_of(node.name()).iter().filter(|topic| !is_ros_internal(topic)) {
            gates.add_endpoint(EndpointKind::Publisher, topic);
        }
        gates.set_simulated(clock.is_simulated(), clock.now().ros);
        let reporter = start_reporter(&node, logger, reader)?;
        let schedules = Subscription::new(
            &node,
            &topics::own(topics::SCHEDULE),
            topics::latched_from_all(),
            Some(&guard),
        )?;
        let phases = Phases::new(&node, &guard, &clock, &mut gates)?;
        let (inputs, tasks, running) = Default::default();
        Ok(Self { node, guard, clock, gates, schedules, phases, inputs, tasks, running, reporter })
    }

    /// Subscribes to a topic. Callbacks read its newest message.
    pub fn input<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Input<T>, Error> {
        let is_latched = qos.durability == DurabilityPolicy::TransientLocal;
        let input =
            Input::new(Subscription::new(&self.node, topic, qos, Some(&self.guard))?, is_latched);
        self.gates.add_endpoint(EndpointKind::Subscription, &input.topic());
        self.inputs.push((self.gates.input(&input.topic()), input.source()));
        Ok(input)
    }

    /// Adds a timer. `task` is its name in the system file.
    pub fn timer(&mut self, task: &str, period: Duration, callback: impl FnMut(&Job) + 'static) {
        let id = self.gates.add(Callback::timer(task, period.into()), self.clock.now().ros);
        self.tasks.push(Task { id, trigger: None, run: Box::new(callback) });
    }

    /// Adds a callback that runs on an input's newest message, whenever that is new to it.
    ///
    /// For a join, add one for each of its inputs, all with the same `task`.
    pub fn subscription<T: WrappedTypesupport + 'static>(
        &mut self,
        task: &str,
        input: &Input<T>,
        mut callback: impl FnMut(&T, &Job) + 'static,
    ) {
        let id = self.gates.add(Callback::subscription(task, &input.topic()), self.clock.now().ros);
        let trigger = Some(Trigger::new(input.source()));
        let input = input.clone();
        let run = move |job: &Job| {
            if let Some(message) = input.newest() {
                callback(&message, job);
            }
        };
        self.tasks.push(Task { id, trigger, run: Box::new(run) });
    }

    /// A way to stop it.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.guard.clone())
    }
}

/// Publishes job records on a thread of its own, so that no callback waits for the middleware.
fn start_reporter(
    node: &Node,
    logger: RosLogger,
    mut reader: journal::Reader,
) -> Result<JoinHandle<()>, Error> {
    let mut reporter = Reporter::new(node)?;
    let thread = std::thread::Builder::new().name("freshness".into()).spawn(move || {
        freshness_os::run_in_background();
        while let Some(batches) = reader.wait() {
            logger.unless_set_up(|| {
                for batch in batches {
                    reporter.report(batch);
                }
            });
        }
    })?;
    Ok(thread)
}

fn settings(parameters: &Parameters) -> Result<Settings, Error> {
    const ON_MISSING: &str = "freshness.on_missing_input";
    let wrong = |expected| Error::Parameter { name: ON_MISSING.into(), expected };
    let on_missing = parameters.text(ON_MISSING, "run")?.parse().map_err(wrong)?;
    let max_input_wait = parameters.span("freshness.max_input_wait", freshness_gate::MAX_HOLD)?;
    Ok(Settings { max_input_wait: Some(max_input_wait), on_missing })
}
