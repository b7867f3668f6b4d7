//! The executor's loop: read what has come, run the job with the earliest deadline, or else sleep.
//!
//! The gates decide which jobs may run. One whose input is late gets [`Verdict::Wait`], and the
//! input's arrival ends the sleep.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::Arc;

use freshness_gate::{CallbackId, NodeGates, Verdict};
use freshness_os::Usage;
use freshness_ros::{Error, convert};
use freshness_time::Time;

use crate::input::{MAX_AT_ONCE, Source};
use crate::{Executor, Job, Task};

/// What to do next.
enum Choice {
    /// A position in the executor's tasks.
    Run(usize),
    /// Until the first gate wants to be asked again, if any does.
    Sleep(Option<(Time, CallbackId)>),
}

/// The lesser of two, where the first may be absent.
fn least<T: Ord>(so_far: Option<T>, other: T) -> Option<T> {
    so_far.into_iter().chain([other]).min()
}

impl Executor {
    /// Runs until Ctrl-C or SIGTERM.
    pub fn spin(self) -> Result<(), Error> {
        self.guard.close_on_signals()?;
        self.spin_until_stopped();
        Ok(())
    }

    /// Runs until a [`Stopper`](crate::Stopper) says so, and leaves signals to the program.
    pub fn spin_until_stopped(mut self) {
        freshness_os::sharpen_wake_ups();
        while !self.guard.is_closed() {
            self.spin_once();
        }
        // The reporter ends once the gates have.
        drop(self.gates);
        self.reporter.join().ok();
    }

    fn spin_once(&mut self) {
        self.take_messages();
        match self.choose() {
            Choice::Run(task) => self.run(task),
            Choice::Sleep(first_wake) => self.sleep(first_wake),
        }
    }

    fn take_messages(&mut self) {
        self.clock.update();
        for (message, _) in self.schedules.drain() {
            let offer = convert::schedule(message).map_err(|cause| cause.to_string());
            self.gates.offer(offer.map(Arc::new));
        }
        let has_jumped = self.gates.advance(self.clock.now().ros);
        self.phases.receive(&self.clock, &mut self.gates);
        // A system clock that is set back has made no sample older.
        if has_jumped && self.clock.is_simulated() {
            for (_, source) in &self.inputs {
                source.forget(self.clock.tick_sent());
            }
        }
        for position in 0..self.inputs.len() {
            self.read_input(position);
        }
        self.phases.send(&mut self.gates);
    }

    fn read_input(&mut self, position: usize) {
        let (input, source) = self.inputs[position].clone();
        for _ in 0..MAX_AT_ONCE {
            if !source.has_next(self.clock.horizon()) {
                break;
            }
            let has_room = self.make_room(&source);
            if !has_room {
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
        let mut has_room = true;
        for task in &mut self.tasks {
            if let Some(trigger) = &mut task.trigger
                && trigger.is_on(source)
            {
                has_room &= trigger.make_room(task.id, &mut self.gates);
            }
        }
        has_room
    }

    fn choose(&mut self) -> Choice {
        let now = self.clock.now().ros;
        let mut first_due = None;
        let mut first_wake = None;
        for (position, task) in self.tasks.iter_mut().enumerate() {
            match task.poll(&mut self.gates, now) {
                Verdict::Due { deadline, .. } if !task.lacks_message() => {
                    first_due = least(first_due, (deadline, position));
                }
                Verdict::Wait(until) | Verdict::Due { until: Some(until), .. } => {
                    first_wake = least(first_wake, (until, task.id));
                }
                Verdict::Due { until: None, .. } => {}
            }
        }
        match first_due {
            Some((_, position)) => Choice::Run(position),
            None => Choice::Sleep(first_wake),
        }
    }

    /// The thread wakes on the CPUs of the job that is expected first.
    fn sleep(&self, first_wake: Option<(Time, CallbackId)>) {
        let wakes = [first_wake.map(|(time, _)| time), self.gates.next_switch()];
        let until = wakes.into_iter().flatten().min();
        let cpus = first_wake.and_then(|(_, id)| self.gates.cpus(id));
        freshness_os::wait_on(cpus.map(|share| (share.part, share.of)), || self.clock.wait(until));
    }

    fn run(&mut self, position: usize) {
        let task = &mut self.tasks[position];
        if let Some(trigger) = &mut task.trigger {
            trigger.consume();
        }
        self.gates.start(task.id, self.clock.now(), &mut self.running);
        let refusal = freshness_os::begin_job(self.running.level, self.running.budget);
        self.gates.notice("priority", refusal);
        let usage = self.running.wants_blocked_time.then(Usage::now);

        let record = &mut self.running.job;
        record.thread = freshness_os::thread_id();
        let job = Job {
            release: record.release,
            input_missing: record.input_missing,
            clock: &self.clock,
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| (task.run)(&job)));
        self.clock.update();

        if outcome.is_ok() {
            let finish = self.clock.now();
            if let Some(usage) = usage {
                record.blocked = usage.idle_time().blocked(self.gates.period(task.id));
            }
            self.gates.finish(task.id, finish, &self.running);
        } else {
            // It has no finish, so the monitor takes it for a job that never ran.
            self.gates.notice("panic", Some(&format!("a job of {} has panicked", record.task)));
        }
        freshness_os::end_job();
    }
}

impl Task {
    /// Whether it is a subscription with nothing to run on.
    fn lacks_message(&self) -> bool {
        self.trigger.as_ref().is_some_and(|trigger| !trigger.has_message())
    }

    fn poll(&mut self, gates: &mut NodeGates, now: Time) -> Verdict {
        if self.lacks_message() {
            gates.found_empty(self.id, now);
        }
        let verdict = gates.poll(self.id, now);
        match &mut self.trigger {
            Some(trigger) => trigger.apply(verdict, now),
            None => verdict,
        }
    }
}
