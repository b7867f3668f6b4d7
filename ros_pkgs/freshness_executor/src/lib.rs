//! Gates the callbacks of an r2r node at the offsets on `/freshness/schedule`.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use freshness_executor::Executor;
//! use r2r::{QosProfile, sensor_msgs::msg::Imu, std_msgs::msg::Float64};
//!
//! let mut node = r2r::Node::create(r2r::Context::create()?, "brake", "")?;
//! let command = node.create_publisher::<Float64>("/brake/command", QosProfile::default())?;
//!
//! let mut executor = Executor::new(node)?;
//! let imu = executor.input::<Imu>("/imu/data", QosProfile::sensor_data())?;
//! executor.timer("brake", Duration::from_millis(20), move |_job| {
//!     if let Some(imu) = imu.newest() {
//!         command.publish(&Float64 { data: imu.linear_acceleration.x }).ok();
//!     }
//! });
//! executor.spin()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! With no schedule, timers run at their own phase and subscriptions on arrival. The node's other
//! streams and services are served by another thread, and are never held up.
//!
//! The executor's own warnings go to the program's `tracing` subscriber, or else to the node's ROS
//! logger. It installs no subscriber.

mod clock;
mod input;
mod trigger;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use clock::Clock;
use freshness_gate::{
    Callback, CallbackId, CpuShare, InputId, NodeGates, Running, Settings, Verdict, journal,
};
use freshness_os::Usage;
pub use freshness_ros::Error;
use freshness_ros::{
    Doorbell, Node, Parameters, Reporter, RosLogger, Subscription, convert, topics,
};
pub use freshness_time::{Span, Time};
pub use input::Input;
use input::Source;
use r2r::freshness_msgs::msg::Schedule;
use r2r::qos::DurabilityPolicy;
use r2r::{QosProfile, WrappedTypesupport};
use trigger::Trigger;

/// Runs a node's callbacks on one thread, each at its release, the earliest deadline first.
pub struct Executor {
    node: Node,
    bell: Doorbell,
    clock: Clock,
    gates: NodeGates,
    schedules: Subscription<Schedule>,
    inputs: Vec<(InputId, Rc<dyn Source>)>,
    tasks: Vec<Task>,
    running: Running,
    reporter: JoinHandle<()>,
}

struct Task {
    id: CallbackId,
    trigger: Option<Trigger>,
    run: Box<dyn FnMut(&Job)>,
}

/// What to do next.
enum Choice {
    Run(usize),
    Wait { until: Option<Time>, cpus: Option<CpuShare> },
}

/// Of a flood, only so many messages are read before the tasks get their turn.
const MOST_AT_ONCE: usize = 2_000;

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
pub struct Stopper(Doorbell);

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
        while (start..time).contains(&self.now()) && self.clock.wait(Some(time)) {}
    }
}

impl Executor {
    /// Takes over a node, so make its publishers and services first.
    pub fn new(node: r2r::Node) -> Result<Self, Error> {
        let logger = RosLogger::of(&node);
        let (node, bell) = (Node::spin(node)?, Doorbell::default());
        let clock = Clock::new(&node, &bell)?;
        let (writer, mut reader) = journal::new();
        let settings = settings(node.parameters())?;
        let mut gates =
            NodeGates::new(node.name(), freshness_os::unique_instance(), settings, writer);
        gates.set_simulated(clock.is_simulated(), clock.now().ros);
        let mut reporter = Reporter::new(&node)?;
        let reporter = std::thread::Builder::new().name("freshness".into()).spawn(move || {
            freshness_os::give_way();
            while let Some(batches) = reader.wait() {
                logger.unless_set_up(|| batches.into_iter().for_each(|it| reporter.report(it)));
            }
        })?;
        let schedules =
            Subscription::new(&node, topics::SCHEDULE, topics::latched_from_all(), Some(&bell))?;
        let (inputs, tasks, running) = Default::default();
        Ok(Self { node, bell, clock, gates, schedules, inputs, tasks, running, reporter })
    }

    /// Subscribes to a topic. Callbacks read its newest message.
    pub fn input<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Input<T>, Error> {
        let is_latched = qos.durability == DurabilityPolicy::TransientLocal;
        let input =
            Input::new(Subscription::new(&self.node, topic, qos, Some(&self.bell))?, is_latched);
        self.inputs.push((self.gates.input(&input.topic()), input.source()));
        Ok(input)
    }

    /// Adds a timer. `task` is its name in the system file.
    pub fn timer(&mut self, task: &str, period: Duration, callback: impl FnMut(&Job) + 'static) {
        let id = self.gates.add(Callback::timer(task, period.into()), self.clock.now().ros);
        self.tasks.push(Task { id, trigger: None, run: Box::new(callback) });
    }

    /// Adds a callback that runs on an input's newest message, whenever that is new to it.
    pub fn subscription<T: WrappedTypesupport + 'static>(
        &mut self,
        task: &str,
        input: &Input<T>,
        mut callback: impl FnMut(&T, &Job) + 'static,
    ) {
        let id = self.gates.add(Callback::subscription(task, &input.topic()), self.clock.now().ros);
        let trigger = Some(Trigger::new(input.source()));
        let input = input.clone();
        let run = move |job: &Job| input.newest().iter().for_each(|message| callback(message, job));
        self.tasks.push(Task { id, trigger, run: Box::new(run) });
    }

    /// A way to stop it.
    pub fn stopper(&self) -> Stopper {
        Stopper(self.bell.clone())
    }

    /// Runs until Ctrl-C or SIGTERM.
    pub fn spin(self) -> Result<(), Error> {
        self.bell.close_on_signals()?;
        self.spin_until_stopped();
        Ok(())
    }

    /// Runs until a [`Stopper`] says so, and leaves signals to the program.
    pub fn spin_until_stopped(mut self) {
        freshness_os::sharpen_wake_ups();
        while !self.bell.is_closed() {
            self.take_messages();
            match self.choose() {
                Choice::Run(task) => self.run(task),
                Choice::Wait { until, cpus } => {
                    freshness_os::wait_on(cpus, || self.clock.wait(until));
                }
            }
        }
        drop(self.gates);
        self.reporter.join().ok();
    }

    fn take_messages(&mut self) {
        self.clock.update();
        for (message, _) in self.schedules.drain() {
            self.gates.offer(convert::schedule(message).map(Arc::new).map_err(|it| it.to_string()));
        }
        // A system clock that is set back has made no sample older.
        if self.gates.advance(self.clock.now().ros) && self.clock.is_simulated() {
            self.inputs.iter().for_each(|(_, source)| source.forget(self.clock.tick_sent()));
        }
        for position in 0..self.inputs.len() {
            self.read_input(position);
        }
    }

    fn read_input(&mut self, position: usize) {
        let (input, source) = self.inputs[position].clone();
        for _ in 0..MOST_AT_ONCE {
            if !source.has_next(self.clock.horizon()) || !self.make_room(&source) {
                break;
            }
            let Some(receipt) = source.advance() else { break };
            // Callbacks can read only the newest message, whoever has published it.
            self.gates.forget(input);
            self.gates.arrived(input, receipt, self.clock.now().ros);
        }
    }

    /// Another message has come. False if a subscription must first run on the one before.
    fn make_room(&mut self, source: &Rc<dyn Source>) -> bool {
        let triggers = self.tasks.iter_mut().filter_map(|it| Some((it.id, it.trigger.as_mut()?)));
        let mut has_room = true;
        for (id, trigger) in triggers.filter(|(_, it)| it.is_on(source)) {
            has_room &= trigger.make_room(id, &mut self.gates);
        }
        has_room
    }

    fn choose(&mut self) -> Choice {
        let now = self.clock.now().ros;
        let (mut first_due, mut first_wake) = (None, None);
        for (index, task) in self.tasks.iter_mut().enumerate() {
            let is_empty = task.trigger.as_ref().is_some_and(|trigger| !trigger.has_message());
            if is_empty {
                self.gates.found_empty(task.id, now);
            }
            let verdict = match (&mut task.trigger, self.gates.poll(task.id, now)) {
                (Some(trigger), verdict) => trigger.settle(verdict, now),
                (None, verdict) => verdict,
            };
            match verdict {
                Verdict::Due { deadline, .. } if !is_empty => {
                    first_due = first_due.into_iter().chain([(deadline, index)]).min();
                }
                Verdict::Wait(until) | Verdict::Due { until: Some(until), .. } => {
                    first_wake = first_wake.into_iter().chain([(until, task.id)]).min();
                }
                Verdict::Due { until: None, .. } => {}
            }
        }
        if let Some((_, index)) = first_due {
            return Choice::Run(index);
        }
        let wakes = first_wake.map(|(until, _)| until).into_iter().chain(self.gates.next_switch());
        Choice::Wait {
            until: wakes.min(),
            cpus: first_wake.and_then(|(_, id)| self.gates.cpus(id)),
        }
    }

    fn run(&mut self, index: usize) {
        let task = &mut self.tasks[index];
        if let Some(trigger) = &mut task.trigger {
            trigger.consume();
        }
        self.gates.start(task.id, self.clock.now(), &mut self.running);
        self.gates.notice("priority", freshness_os::begin_job(self.running.level));
        let usage = self.running.wants_idle_time.then(Usage::now);
        let record = &self.running.job;
        let job = Job {
            release: record.release,
            input_missing: record.input_missing,
            clock: &self.clock,
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| (task.run)(&job)));
        self.clock.update();
        match outcome {
            Ok(()) => {
                let finish = self.clock.now();
                self.running.idle = usage.map(|usage| usage.idle_time()).unwrap_or_default();
                self.gates.finish(task.id, finish, &self.running);
            }
            // It has no finish, so the monitor takes it for a job that never ran.
            Err(_) => {
                self.gates.notice("panic", Some(&format!("a job of {} has panicked", record.task)))
            }
        }
        freshness_os::end_job();
    }
}

fn settings(parameters: &Parameters) -> Result<Settings, Error> {
    const ON_MISSING: &str = "freshness.on_missing_input";
    let wrong = |expected| Error::Parameter { name: ON_MISSING.into(), expected };
    let on_missing = parameters.text(ON_MISSING, "run")?.parse().map_err(wrong)?;
    let patience = parameters.span("freshness.max_input_wait", freshness_gate::MAX_HOLD)?;
    Ok(Settings { patience: Some(patience), on_missing })
}
