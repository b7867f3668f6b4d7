//! An audit's findings as tables. The terminal and the page show the same ones.

use freshness_estimate::Evidence;
use freshness_time::Span;
use freshness_trace::{Parts, Rate};

use super::findings::{
    Ages, Audit, Chain, Edge, Hop, Instant, MissedRate, Sensor, State, Topic, WaitsFor,
};
use crate::table::Section;
use crate::text::{about, counted, millis};

impl Audit {
    /// All but those of the chains.
    pub fn sections(&self) -> Vec<Section> {
        let unseen = Section::new("What the audit cannot see", [], [])
            .with_notes(self.unseen.iter().cloned());
        let all = [
            self.topic_section(),
            self.edge_section(),
            self.sensor_section(),
            self.missed_section(),
            unseen,
        ];
        all.into_iter().filter(|section| !section.is_empty()).collect()
    }

    /// A line for each chain after the first.
    pub fn other_chains(&self) -> Section {
        let headings = ["chain", "reaction/ms", "waiting", "gated, about", "links"];
        let row = |chain: &Chain| {
            let links = match chain.assumptions().count() {
                _ if !chain.missing_links.is_empty() || !chain.unseen_inputs.is_empty() => {
                    "one may be missing".into()
                }
                0 => "none assumed".into(),
                count => format!("{count} assumed"),
            };
            let forecast = chain.forecast_ns.map_or("-".into(), about);
            [
                chain.name.clone(),
                about(chain.reaction_ns),
                about(chain.parts.waiting_ns),
                forecast,
                links,
            ]
        };
        Section::new("Other chains", headings, self.chains.iter().skip(1).map(row))
    }

    fn sensor_section(&self) -> Section {
        let headings = ["sensor", "rate/Hz", "drift", "jitter/ms", "gaps", "longest/ms"];
        let row = |Sensor { name, rate }: &Sensor| {
            let [hertz, drift, jitter, gaps, longest] = rate_cells(rate);
            [name.clone(), hertz, drift, jitter, gaps, longest]
        };
        let notes = self.sensors.iter().filter_map(Sensor::slip);
        Section::new("Sensors", headings, self.sensors.iter().map(row)).with_notes(notes)
    }

    fn missed_section(&self) -> Section {
        let headings = ["task", "wants/Hz", "gets/Hz", "longest/ms", "a job takes/ms"];
        let row = |missed: &MissedRate| {
            let wanted = missed.period_ns.map_or("more".into(), hertz);
            let (longest, job) = (millis(missed.longest_interval_ns), millis(missed.mean_job_ns));
            [missed.task.clone(), wanted, hertz(missed.mean_interval_ns), longest, job]
        };
        let none = (self.has_job_records && self.missed_rates.is_empty()).then(|| "None.".into());
        Section::new(
            "Timers and loops that miss their rate",
            headings,
            self.missed_rates.iter().map(row),
        )
        .with_notes(none)
    }

    fn topic_section(&self) -> Section {
        let headings = [
            "topic",
            "messages",
            "rate/Hz",
            "drift",
            "jitter/ms",
            "gaps",
            "longest/ms",
            "stamp age/ms",
            "p99",
        ];
        let row = |topic: &Topic| {
            let [hertz, drift, jitter, gaps, longest] = rate_cells(&topic.rate);
            let [median, p99, _] = age_cells(topic.stamp_age);
            [
                topic.name.clone(),
                topic.rate.count.to_string(),
                hertz,
                drift,
                jitter,
                gaps,
                longest,
                median,
                p99,
            ]
        };
        let fault = |topic: &Topic| {
            let (bad, all) = (topic.bad_stamps, topic.rate.count);
            Some(format!("{}: in {bad} of {all} messages, {}.", topic.name, topic.stamp_fault?))
        };
        let notes = self.note_on_instants().into_iter().chain(self.topics.iter().filter_map(fault));
        Section::new("Topics", headings, self.topics.iter().map(row)).with_notes(notes)
    }

    fn note_on_instants(&self) -> Option<String> {
        let with_messages = || self.topics.iter().filter(|topic| topic.rate.count > 0);
        let is_recorded = |topic: &&Topic| topic.instant == Instant::Recorded;
        let recorded: Vec<&str> =
            with_messages().filter(is_recorded).map(|topic| topic.name.as_str()).collect();
        Some(match (recorded.len(), with_messages().count()) {
            (_, 0) => return None,
            (0, _) => "Times are those of publishing.".into(),
            (some, all) if some == all => {
                "Times are the recorder's, so they include its delay and its jitter.".into()
            }
            _ => format!(
                "Times are those of publishing, but the recorder's for {}.",
                recorded.join(", ")
            ),
        })
    }

    fn edge_section(&self) -> Section {
        let headings = ["edge", "state", "bound/ms", "median", "p99", "max", "stale jobs"];
        let row = |edge: &Edge| {
            let [median, p99, maximum] = age_cells(edge.ages);
            let stale =
                edge.ages.map_or("-".into(), |ages| format!("{}/{}", edge.violations, ages.count));
            [
                edge.name.clone(),
                edge.state.label().into(),
                millis(edge.max_age_ns),
                median,
                p99,
                maximum,
                stale,
            ]
        };
        let note = |edge: &Edge| {
            let words: Vec<&str> =
                edge.detail.iter().chain(&edge.method).map(String::as_str).collect();
            format!("{}: {}.", edge.name, words.join("; "))
        };
        // A table that is cut short must show what is wrong.
        let mut edges: Vec<&Edge> = self.edges.iter().collect();
        edges.sort_by_key(|edge| edge.state == State::Fresh);
        Section::new("Edges", headings, edges.iter().copied().map(row))
            .with_notes(edges.iter().copied().map(note))
    }
}

impl Chain {
    pub fn section(&self) -> Section {
        let headings =
            ["task", "transport/ms", "waiting/ms", "compute/ms", "reads", "evidence", "waits for"];
        let row = |task: &str, parts: Parts, [reads, evidence, waits_for]: [&str; 3]| {
            let times = [parts.transport_ns, parts.waiting_ns, parts.compute_ns].map(millis);
            [task, &times[0], &times[1], &times[2], reads, evidence, waits_for].map(String::from)
        };
        let hop_row = |Hop { task, topic, parts, waits_for, evidence }: &Hop| {
            let reads = topic.as_deref().unwrap_or(evidence.map_or("", |_| "memory"));
            let waits_for = waits_for.map_or("", WaitsFor::label);
            row(task, *parts, [reads, evidence.map_or("", Evidence::label), waits_for])
        };
        let all = row("in all", self.parts, [""; 3]);
        let spread = &self.spread;
        let forecast = self.forecast_ns.map(|gated| format!(" Gated, about {} ms.", about(gated)));
        let note = format!(
            "{} ms is the mean of {}; 90% took {} to {} ms.{}",
            millis(self.reaction_ns),
            counted(spread.reactions as usize, "reaction"),
            about(spread.p5_ns),
            about(spread.p95_ns),
            forecast.unwrap_or_default()
        );
        Section::new(&self.name, headings, self.hops.iter().map(hop_row).chain([all]))
            .with_notes([note].into_iter().chain(self.uncertainties()))
    }
}

impl Sensor {
    /// What its drift means, if that is felt within ten minutes.
    fn slip(&self) -> Option<String> {
        let nominal = self.rate.nominal_period_ns?;
        let seconds = nominal.as_millis_f64() * 1000.0 / self.rate.drift_ppm?.abs();
        // Over a short time, jitter alone can look like so much drift.
        let is_sure = self.rate.count as f64 * nominal.as_millis_f64() * self.rate.drift_ppm?.abs()
            > 3e6 * self.rate.jitter_ns.as_millis_f64();
        (seconds < 600.0 && is_sure).then(|| {
            format!(
                "{} slips a whole period against a {} Hz timer every {seconds:.0} s.",
                self.name,
                round_hertz(nominal)
            )
        })
    }
}

/// Its rate, drift, jitter, gaps and longest interval.
fn rate_cells(rate: &Rate) -> [String; 5] {
    let Some(period) = rate.period_ns else { return std::array::from_fn(|_| "-".into()) };
    let drift = match rate.drift_ppm.zip(rate.nominal_period_ns) {
        Some((ppm, nominal)) => {
            let direction = if ppm > 0.0 { "below" } else { "above" };
            // Two digits are as many as jitter usually leaves.
            let step = 10_f64.powf(ppm.abs().max(10.0).log10().floor() - 1.0);
            let ppm = (ppm.abs() / step).round() * step;
            format!("{ppm:.0} ppm {direction} {} Hz", round_hertz(nominal))
        }
        None if rate.is_steady => "-".into(),
        None => "not steady".into(),
    };
    [
        hertz(period),
        drift,
        millis(rate.jitter_ns),
        rate.gaps.to_string(),
        millis(rate.longest_interval_ns),
    ]
}

impl WaitsFor {
    fn label(self) -> &'static str {
        match self {
            Self::Period => "its next period",
            Self::Thread => "its thread",
            Self::AnotherInput => "another input",
            Self::Transform => "a transform",
            Self::TransformAndPeriod => "a transform, and its period",
        }
    }
}

fn hertz(period: Span) -> String {
    format!("{:.3}", Span::secs(1).share_of(period))
}

fn round_hertz(period: Span) -> String {
    hertz(period).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// The median, the 99th percentile and the greatest.
fn age_cells(ages: Option<Ages>) -> [String; 3] {
    match ages {
        Some(ages) => [ages.median_ns, ages.p99_ns, ages.maximum_ns].map(millis),
        None => std::array::from_fn(|_| "-".into()),
    }
}
