//! Builds a model from observations, step by step.

use freshness_synth::chains::routes::Use;
use freshness_synth::{Span, TaskId};
use freshness_trace::spans::{Spans, TYPICAL, rounded};
use freshness_trace::{Observations, Observed, time_taken};
use freshness_wire::{CallbackKind, Job};

use crate::model::{Edge, Model, Purpose, Task};
use crate::naming::task_names;
use crate::pace::{Pace, nominal};
use crate::scene::Scene;
use crate::select::{self, choose_tasks};
use crate::settings::Settings;
use crate::threads::{Threads, usual_thread};
use crate::ties::tie_paired_sensors;
use crate::waits::allow_for_long_jobs;
use crate::{chains, inputs, memory, tf_waits};

const SIMULATED: &str = "time is simulated, and work was timed on the system clock. \
                         Make `margin` at least one step of /clock, and widen the bounds to suit.";

impl Model {
    /// It takes no planning.
    pub fn of(observations: &Observations, settings: &Settings, purpose: Purpose) -> Self {
        let scene = Scene::of(observations, settings);
        let mut model = Self::with_tasks(&scene, settings, purpose, &[]);
        let also_tasks = select::subscriptions_that_end_an_edge(&model, &scene);
        if !also_tasks.is_empty() {
            model = Self::with_tasks(&scene, settings, purpose, &also_tasks);
        }
        if let Err(why) = chains::find(&mut model, &scene, &settings.ends) {
            model.notes.push(format!("no chain can be found: {why}"));
        }
        tie_paired_sensors(&mut model);
        allow_for_long_jobs(&mut model);
        model
    }

    /// The tasks and the edges. `also_tasks` are subscriptions that would otherwise only store samples.
    fn with_tasks(
        scene: &Scene,
        settings: &Settings,
        purpose: Purpose,
        also_tasks: &[&Observed],
    ) -> Self {
        let mut notes = notes_on_nodes(scene, purpose);
        let chosen = choose_tasks(scene, purpose, also_tasks, &mut notes);
        let is_command = |topic: &String| scene.use_of(topic) == Use::Command;
        let mut published = scene.callbacks.iter().flat_map(|seen| &seen.outputs);
        let is_commanded = published.any(is_command);
        let could_be = scene.nodes().any(|node| scene.awaited_topics(node).any(is_command));
        let mut model = Self {
            purpose,
            cores: settings.cores,
            margin: Span::ZERO,
            tasks: Vec::new(),
            edges: Vec::new(),
            chains: Vec::new(),
            shape: None,
            has_commands: is_commanded || could_be,
            is_idle: could_be && !is_commanded,
            unsettled_locks: Vec::new(),
            ignore: settings.ignore.clone(),
            global_names: Vec::new(),
            notes,
        };
        let names = task_names(&chosen.iter().collect::<Vec<_>>());
        for (seen, name) in chosen.into_iter().zip(names) {
            model.add_task(name, seen, scene);
        }
        model.margin = model.margin(&scene.threads);
        model.give_devices_nominal_periods();
        model.name_executors();
        memory::add_worker_edges(&mut model);
        for task in 0..model.tasks.len() {
            inputs::add_edges(&mut model, scene, task);
        }
        model.cut_loops_of_triggers();
        inputs::drop_edges_with_gaps(&mut model, scene);
        memory::add_lock_edges(&mut model, scene);
        tf_waits::find(&mut model, scene);
        model
    }

    /// Subscriptions that trigger one another have no period to take from a producer.
    fn cut_loops_of_triggers(&mut self) {
        for id in (0..self.edges.len()).rev() {
            let edge = &self.edges[id];
            if edge.is_trigger && self.reached_from(edge.to, |edge| edge.is_trigger)[edge.from] {
                let Edge { to, topic, .. } = self.edges.remove(id);
                self.note_no_edge(to, &topic, "it closes a loop of subscriptions");
            }
        }
    }

    fn add_task(&mut self, name: String, seen: Observed, scene: &Scene) {
        let is_woken = scene.callbacks.iter().any(|waker| memory::wakes(waker, &seen));
        let pace = if is_woken { Pace::Data } else { Pace::of(&seen, !seen.reads().is_empty()) };
        let note = note_on_pace(&seen, pace).filter(|_| self.purpose == Purpose::Gating);
        self.notes.extend(note.map(|note| format!("{} {note}", seen.label())));
        self.tasks.push(Task {
            name,
            pace,
            period: pace.period(&seen).clamp(Span::micros(1), Span::LIMIT / 4),
            times: if pace.is_device() { work_without_waiting(&seen) } else { seen.executions() },
            is_intermittent: pace.is_movable()
                && (!seen.pauses.is_empty() || scene.serves_goals(&seen)),
            output: telling_output(&seen, scene),
            executor: None,
            tied_to: None,
            max_wait: None,
            tf_wait: None,
            seen,
        });
    }

    /// The median over the timers and loops. It is added to every task, so the tasks of one thread
    /// share its delay. In full, a large executor's would make that thread seem overloaded.
    fn margin(&self, threads: &Threads) -> Span {
        let usual_delay = |task: &Task| {
            let delay = |job: &Job| threads.not_queued(job, job.start - job.release);
            let delays: Spans = task.seen.jobs.iter().map(delay).collect();
            // A gate makes some jobs wait, and a margin for that would grow with each plan.
            let usual = match task.seen.often(2, |job| job.gated) {
                true if task.seen.is_often_late() => return None,
                true => delays.median(),
                false => delays.percentile(TYPICAL),
            };
            let thread = usual_thread(&task.seen);
            let is_beside = |other: &&Task| thread.is_some() && usual_thread(&other.seen) == thread;
            let sharers = self.tasks.iter().filter(is_beside).count().max(1);
            Some(usual / sharers as i64)
        };
        let movable = self.tasks.iter().filter(|task| task.pace.is_movable());
        rounded(movable.filter_map(usual_delay).collect::<Spans>().median())
    }

    fn give_devices_nominal_periods(&mut self) {
        let movable = self.tasks.iter().filter(|task| task.pace.is_movable());
        let mut periods: Vec<Span> = movable.map(|task| task.period).collect();
        for task in &mut self.tasks {
            if let Pace::Device { jitter: Some(jitter) } = &mut task.pace {
                task.period = nominal(task.period, &periods);
                *jitter = (*jitter).min(task.period / 2);
                periods.push(task.period);
            }
        }
    }

    /// A thread is named after its first task. A node whose tasks have one to themselves needs no name.
    fn name_executors(&mut self) {
        let threads: Vec<Option<u64>> =
            self.tasks.iter().map(|task| usual_thread(&task.seen)).collect();
        for id in 0..self.tasks.len() {
            let own = &self.tasks[id].seen;
            let shares_thread = |other: TaskId| {
                other == id || (threads[id].is_some() && threads[other] == threads[id])
            };
            let is_its_nodes = (0..threads.len())
                .all(|other| shares_thread(other) == (self.tasks[other].seen.node == own.node));
            let is_in_a_pool = threads[id].is_none() && own.kind == CallbackKind::Callback;
            // A node's name stands for its thread, and would for all nodes that have that name.
            let has_namesake = self
                .tasks
                .iter()
                .any(|other| other.seen.node == own.node && !other.seen.shares_node(own));
            if has_namesake || (!is_its_nodes && !is_in_a_pool) {
                let first = (0..id).find(|&other| shares_thread(other)).unwrap_or(id);
                self.tasks[id].executor = Some(format!("{}.thread", self.tasks[first].name));
            }
        }
    }
}

/// A display may not be published at the next start, so it serves only where nothing else tells two
/// callbacks apart.
fn telling_output(seen: &Observed, scene: &Scene) -> Option<String> {
    let own = scene.siblings(seen).find(|own| own.name == seen.name)?;
    let is_alike = |other: &Observed| {
        other.name != seen.name
            && (other.kind, other.period, &other.topics) == (seen.kind, seen.period, &seen.topics)
    };
    let needs_one = scene.siblings(seen).any(is_alike)
        || (seen.is_loop() && seen.kind != CallbackKind::RateLoop);
    seen.outputs.first().or(own.outputs.first().filter(|_| needs_one)).cloned()
}

fn notes_on_nodes(scene: &Scene, purpose: Purpose) -> Vec<String> {
    let needs_margin = scene.observations.is_simulated && purpose == Purpose::Gating;
    let mut notes = Vec::from_iter(needs_margin.then(|| SIMULATED.to_owned()));
    for header in scene.nodes() {
        notes.extend(header.notices.iter().map(|notice| format!("{}: {notice}", header.node)));
    }
    notes
}

fn note_on_pace(seen: &Observed, pace: Pace) -> Option<&'static str> {
    match (pace, seen.kind) {
        (Pace::Device { jitter: None }, _) => Some("keeps no phase, so it has `gate: false`"),
        (Pace::Device { .. }, CallbackKind::Callback | CallbackKind::RateLoop) => {
            Some("mostly waits, as on a device, so it has `trigger: device`")
        }
        (Pace::Device { .. }, CallbackKind::FreeLoop) if !seen.reads().is_empty() => {
            Some("keeps no fixed rate of its own, so it cannot be moved, and has `trigger: device`")
        }
        _ => None,
    }
}

/// A driver holds no core while it waits. That time is measured only for its longer jobs.
fn work_without_waiting(seen: &Observed) -> Spans {
    let blocked = seen.jobs.iter().filter(|job| job.blocked > Span::ZERO);
    let work: Spans = blocked.map(|job| time_taken(job) - job.blocked).collect();
    if seen.often(3, |job| job.mostly_waits(seen.period)) { work } else { seen.executions() }
}
