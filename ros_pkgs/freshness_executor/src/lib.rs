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

mod clock;
mod input;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use clock::Clock;
use freshness_gate::{
    Callback, CallbackId, InputId, NodeGates, Running, Settings, Verdict, journal,
};
pub use freshness_ros::Error;
use freshness_ros::{Doorbell, Node, Parameters, Reporter, Subscription, convert, process, topics};
pub use freshness_time::{Span, Time};
pub use input::Input;
use input::Source;
use r2r::freshness_msgs::msg::Schedule;
use r2r::qos::DurabilityPolicy;
use r2r::{QosProfile, WrappedTypesupport};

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
    /// A subscription's input, and how many samples it had had at the last job.
    trigger: Option<(Rc<dyn Source>, u64)>,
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
        process::log_through(&node);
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
            std::iter::from_fn(|| reader.wait()).flatten().for_each(|batch| reporter.report(batch));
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
        let (trigger, input) = (Some((input.source(), 0)), input.clone());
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
                Ok(task) => self.run(task),
                Err(wake) => drop(self.clock.wait(wake)),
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
        for (id, source) in &self.inputs {
            if let Some(receipt) = source.refresh(self.clock.horizon()) {
                self.gates.arrived(*id, receipt.published, receipt.received, self.clock.now().ros);
            }
        }
    }

    /// The task to run now, or else when to look again.
    fn choose(&mut self) -> Result<usize, Option<Time>> {
        let (now, mut wake, mut chosen) = (self.clock.now().ros, self.gates.next_switch(), None);
        for (index, task) in self.tasks.iter().enumerate() {
            let is_empty =
                task.trigger.as_ref().is_some_and(|(source, seen)| !source.is_newer_than(*seen));
            if is_empty {
                self.gates.found_empty(task.id, now);
            }
            let until = match self.gates.poll(task.id, now) {
                Verdict::Wait(until) => Some(until),
                Verdict::Due { until, .. } if is_empty => until,
                Verdict::Due { deadline, .. } => {
                    chosen = chosen.into_iter().chain([(deadline, index)]).min();
                    None
                }
            };
            wake = wake.into_iter().chain(until).min();
        }
        chosen.map(|(_, index)| index).ok_or(wake)
    }

    fn run(&mut self, index: usize) {
        let task = &mut self.tasks[index];
        if let Some((source, seen)) = &mut task.trigger {
            *seen = source.count();
        }
        self.gates.start(task.id, self.clock.now(), &mut self.running);
        self.gates.notice("priority", freshness_os::begin_job(&self.running));
        let record = &self.running.job;
        let job = Job {
            release: record.release,
            input_missing: record.input_missing,
            clock: &self.clock,
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| (task.run)(&job)));
        self.clock.update();
        match outcome {
            Ok(()) => self.gates.finish(task.id, self.clock.now(), &self.running),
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
