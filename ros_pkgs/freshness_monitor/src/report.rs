//! What the monitor says, as messages.

use freshness_ros::topics::{Level, diagnostic};
use freshness_time::{Span, Time};
use freshness_trace::spans::JITTER;
use r2r::diagnostic_msgs::msg::DiagnosticStatus;
use r2r::freshness_msgs::msg::{ChainStatus, EdgeAges, EdgeStatus, Status, TaskStatus, Violation};

use crate::edge::Edge;
use crate::history::RECORDS_LAPSE;
use crate::state::{EdgeCheck, End, START_UP, level};
use crate::{Moment, Monitor};

const NO_RECORDS: &str = "its node runs but reports no jobs, and so seems not to be gated: it was \
    not started through Freshness, or its program cannot be preloaded, as one with file \
    capabilities cannot";

/// The same facts for two audiences.
pub struct Report {
    /// For `/freshness/status`; it has no stamp yet.
    pub status: Status,
    /// For `/diagnostics`.
    pub diagnostics: Vec<DiagnosticStatus>,
}

/// A bare number, so that tools can plot it.
pub(crate) fn millis(nanos: i64) -> String {
    format!("{:.3}", Span::nanos(nanos).as_millis_f64())
}

pub(crate) fn age_values(status: &EdgeStatus) -> impl Iterator<Item = (&'static str, String)> {
    let jobs = status.jobs;
    let ages = [status.latest_ns, status.median_ns, status.p99_ns, status.maximum_ns];
    let keys = ["latest (ms)", "median (ms)", "99th percentile (ms)", "maximum (ms)"];
    let ages = keys.into_iter().zip(ages.map(millis)).filter(move |_| jobs > 0);
    [("jobs", jobs.to_string())].into_iter().chain(ages)
}

fn task_values(status: &TaskStatus) -> Vec<(&'static str, String)> {
    vec![
        ("jobs", status.jobs.to_string()),
        ("skipped", status.skipped.to_string()),
        ("inputs missed", status.inputs_missed.to_string()),
        ("overruns", status.overruns.to_string()),
        ("messages dropped", status.dropped.to_string()),
        ("unobserved jobs", status.unobserved.to_string()),
        ("longest execution (ms)", millis(status.longest_execution_ns)),
        ("jitter, 99th percentile (ms)", millis(status.p99_jitter_ns)),
    ]
}

impl Monitor {
    /// The violations since this was last called.
    pub fn take_violations(&mut self) -> Vec<Violation> {
        std::mem::take(&mut self.violations)
    }

    /// Each edge's scalar topic, and its ages since this was last called.
    pub fn take_ages(&mut self) -> Vec<(&str, EdgeAges)> {
        fn take(edge: &mut Edge) -> (&str, EdgeAges) {
            let in_nanos = |(finish, age): (Time, Span)| (finish.as_nanos(), age.as_nanos());
            let (finish_ns, age_ns) = edge.unreported.drain(..).map(in_nanos).unzip();
            (&edge.age_topic, EdgeAges { edge: edge.name.clone(), finish_ns, age_ns })
        }
        self.edges.iter_mut().map(take).collect()
    }

    /// How things stand, and the ages since this was last called.
    pub fn report(&mut self, now: Moment) -> Report {
        let status = Status {
            schedule_id: self.schedule.id,
            lost_records: self.lost_records,
            warning: self.own_warning(now).unwrap_or_default(),
            ..Status::default()
        };
        let mut report = Report { status, diagnostics: Vec::new() };
        for edge in &self.edges {
            self.report_edge(edge, now, &mut report);
        }
        for (edge, status) in self.edges.iter_mut().zip(&mut report.status.edges) {
            status.new_ages_ns = std::mem::take(&mut edge.ages.new);
        }
        for task in 0..self.tasks.len() {
            self.report_task(task, now, &mut report);
        }
        self.report_chains(&mut report);
        self.report_named_chains(now, &mut report);
        self.report_devices(now, &mut report);
        self.report_nodes(now, &mut report);
        self.report_self(&mut report);
        report
    }

    fn report_nodes(&self, now: Moment, report: &mut Report) {
        let heard =
            self.nodes.iter().filter(|(_, node)| now.steady - node.heard.steady < RECORDS_LAPSE);
        let nodes: Vec<_> = heard.map(|((name, _), node)| (self.as_written(name), node)).collect();
        for namesakes in nodes.chunk_by(|a, b| a.0 == b.0) {
            let (name, node) = &namesakes[0];
            let notices = namesakes.iter().flat_map(|(_, node)| &node.header.notices);
            let notices = notices.map(String::as_str).collect::<Vec<_>>().join("; ");
            let (level, message) = match notices.as_str() {
                "" => (Level::Ok, "nothing to report"),
                notices => (Level::Warn, notices),
            };
            let values = vec![("schedule", format!("{:016x}", node.header.schedule_id))];
            report.diagnostics.push(diagnostic(&format!("node {name}"), level, message, values));
        }
    }

    fn report_self(&self, report: &mut Report) {
        let (level, message) = match report.status.warning.as_str() {
            "" => (Level::Ok, format!("watching {} edges", self.edges.len())),
            warning => (Level::Warn, warning.to_owned()),
        };
        let values = vec![("lost records", self.lost_records.to_string())];
        report.diagnostics.push(diagnostic("monitor", level, &message, values));
    }

    fn report_edge(&self, edge: &Edge, now: Moment, report: &mut Report) {
        let end = |id: usize| End { task: &self.schedule.tasks[id], history: &self.tasks[id] };
        let (producer, consumer) = (end(edge.producer), end(edge.consumer));
        let producer_node = self.publishers.producer_node(&edge.topic, producer.task);
        let settings = &self.settings;
        let is_in_one_process =
            edge.topic.is_empty() && self.are_in_one_process(edge.producer, edge.consumer);
        let (state, detail) =
            EdgeCheck { edge, producer, consumer, producer_node, is_in_one_process, settings, now }
                .state();
        let status = EdgeStatus {
            name: edge.name.clone(),
            producer: producer.task.name.clone(),
            consumer: consumer.task.name.clone(),
            topic: edge.topic.to_string(),
            state: state as u8,
            detail,
            method: edge.method.map(|method| method.to_string()).unwrap_or_default(),
            age_topic: edge.age_topic.clone(),
            max_age_ns: edge.input.max_age.as_nanos(),
            violations: edge.violations,
            ..edge.ages.figures()
        };
        let mut values = vec![
            ("topic", status.topic.clone()),
            ("method", status.method.clone()),
            ("bound (ms)", millis(status.max_age_ns)),
            ("violations", status.violations.to_string()),
        ];
        values.extend(age_values(&status));
        let message = format!("{}: {}", state.label(), status.detail);
        report.diagnostics.push(diagnostic(&edge.name, level(state), &message, values));
        report.status.edges.push(status);
    }

    fn report_task(&self, id: usize, now: Moment, report: &mut Report) {
        let (task, counts) = (&self.schedule.tasks[id], &self.tasks[id].counts);
        let status = TaskStatus {
            name: task.name.clone(),
            node: task.node.clone(),
            gated: counts.gated,
            jobs: counts.jitter.count,
            skipped: counts.skipped,
            inputs_missed: counts.inputs_missed,
            overruns: counts.overruns,
            wcet_ns: task.wcet.as_nanos(),
            longest_execution_ns: counts.longest.as_nanos(),
            median_jitter_ns: counts.jitter.quantile(0.5).as_nanos(),
            p99_jitter_ns: counts.jitter.quantile(0.99).as_nanos(),
            maximum_jitter_ns: counts.jitter.maximum.as_nanos(),
            dropped: counts.dropped,
            unobserved: counts.unobserved,
        };
        let subject = format!("task {}", task.name);
        if let Some(last_record) = self.tasks[id].last_record {
            let (level, message) = self.task_state(id, last_record, now);
            report.diagnostics.push(diagnostic(&subject, level, message, task_values(&status)));
        } else if self.lacks_gate(id, now) {
            report.diagnostics.push(diagnostic(&subject, Level::Warn, NO_RECORDS, Vec::new()));
        }
        report.status.tasks.push(status);
    }

    fn task_state(&self, id: usize, last_record: Moment, now: Moment) -> (Level, &str) {
        let (task, counts) = (&self.schedule.tasks[id], &self.tasks[id].counts);
        if now.since(last_record) > self.settings.silence_of(task.cadence.period) {
            (Level::Error, "silent")
        } else if let Some((when, warning)) = &counts.last_warning
            && now.since(*when) <= self.settings.hold
        {
            (Level::Warn, warning)
        } else if self.tasks[id].is_idle {
            (Level::Ok, "idle")
        } else if counts.gated {
            (Level::Ok, "released by the schedule")
        } else {
            (Level::Ok, "measured, and not held")
        }
    }

    fn lacks_gate(&self, id: usize, now: Moment) -> bool {
        let task = &self.schedule.tasks[id];
        let since = self.publishers.running_since(&task.node);
        let has_started_up = since.is_some_and(|since| now.since(since) > START_UP);
        self.schedule.gating && task.gated && has_started_up && self.node_of(id).is_none()
    }

    fn report_chains(&mut self, report: &mut Report) {
        for (&(sensor, actuator), ages) in &mut self.chains {
            let gap_errors = &self.tasks[actuator].counts.gap_errors;
            report.status.chains.push(ChainStatus {
                sensor: self.schedule.tasks[sensor].name.clone(),
                actuator: self.schedule.tasks[actuator].name.clone(),
                jobs: ages.all.count,
                latest_ns: ages.all.latest.as_nanos(),
                median_ns: ages.all.quantile(0.5).as_nanos(),
                p99_ns: ages.all.quantile(0.99).as_nanos(),
                maximum_ns: ages.all.maximum.as_nanos(),
                new_ages_ns: std::mem::take(&mut ages.new),
                jitter_ns: gap_errors.all.quantile(JITTER).as_nanos(),
                new_gap_errors_ns: gap_errors.new.clone(),
            });
        }
        self.tasks.iter_mut().for_each(|task| task.counts.gap_errors.new.clear());
    }

    /// What stands in the way of measuring, or of the schedule's bounds, if anything.
    fn own_warning(&self, now: Moment) -> Option<String> {
        let fastest = self.schedule.tasks.iter().min_by_key(|task| task.cadence.period);
        let coarse =
            self.tick_length().zip(fastest).filter(|(step, task)| *step * 2 > task.cadence.period);
        if self.schedule.tasks.is_empty() {
            Some("there is no schedule and no `system` file, so nothing is watched".into())
        } else if let Some((step, task)) = coarse {
            let period = task.cadence.period;
            Some(format!(
                "/clock is too coarse: it steps by {step}, and {} has a period of {period}",
                task.name
            ))
        } else if now.simulated.is_some() && self.ticks.len() < 2 {
            Some("/clock has not begun".into())
        } else if now.simulated.is_some() && now.steady - self.last_tick > self.settings.silence {
            Some("/clock is paused".into())
        } else if self.lost_records > 0 {
            Some(format!("{} job records were lost", self.lost_records))
        } else {
            self.shared_thread_warning()
        }
    }
}
