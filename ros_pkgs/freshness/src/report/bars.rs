//! A stacked bar for each chain: compute, transport, and the waiting at each hop. All share one scale.

use freshness_schedule_builder::chains::chains_along;
use freshness_schedule_builder::knowledge::Knowledge;
use freshness_synth::chains::routes;
use freshness_synth::usual::Usual;
use freshness_synth::{EdgeId, Schedule, Span, System};
use freshness_trace::Parts;
use minijinja::{Value, context};

use crate::audit::Chain;
use crate::text::about;

pub struct Bar {
    name: String,
    tasks: Vec<String>,
    parts: Parts,
    /// The waiting, split up where that is known. Each piece has the task that is waited for.
    waits: Vec<(String, Span)>,
    forecast: Option<Span>,
}

impl Bar {
    pub fn sentence(&self) -> String {
        let [total, waiting] = [self.parts.total(), self.parts.waiting_ns].map(about);
        format!("{} usually takes {total} ms, of which {waiting} is waiting.", self.name)
    }
}

pub fn measured(chain: &Chain) -> Bar {
    Bar {
        name: chain.name.clone(),
        tasks: chain.tasks.clone(),
        parts: chain.parts,
        waits: chain.hops[1..].iter().map(|hop| (hop.task.clone(), hop.parts.waiting_ns)).collect(),
        forecast: chain.forecast_ns,
    }
}

/// At typical times. What is neither compute nor transport is waiting.
pub fn planned(system: &System, schedule: &Schedule) -> Vec<Bar> {
    let usual = Usual::new(system, schedule);
    let bar = |(path, chain): (&Vec<EdgeId>, freshness_wire::Chain)| {
        let total = usual.latency(path).usual;
        let typical = |task: usize| system.tasks[task].typical;
        let compute_ns = system.tasks_along(path).map(typical).sum::<Span>().min(total);
        let transport_ns = path
            .iter()
            .map(|&edge| system.usual_delivery(edge))
            .sum::<Span>()
            .min(total - compute_ns);
        let parts =
            Parts { compute_ns, transport_ns, waiting_ns: total - compute_ns - transport_ns };
        Bar {
            name: chain.name,
            tasks: chain.tasks,
            parts,
            waits: vec![(String::new(), parts.waiting_ns)],
            forecast: None,
        }
    };
    let paths = routes::named_first(system, &Knowledge::shipped().roles_in(system));
    paths.iter().zip(chains_along(system, &paths)).map(bar).collect()
}

pub fn drawing(bars: &[Bar]) -> Value {
    let lengths = bars.iter().flat_map(|bar| [bar.parts.total(), bar.forecast.unwrap_or_default()]);
    let full_scale = lengths.fold(Span::TICK, Span::max);
    let piece = |kind: &str, task: &str, span: Span| {
        let width = (10_000.0 * span.share_of(full_scale)).floor() / 100.0;
        context! { kind, task, width, millis => about(span) }
    };
    let draw = |bar: &Bar| {
        let Parts { compute_ns, transport_ns, waiting_ns } = bar.parts;
        let work = [piece("compute", "", compute_ns), piece("transport", "", transport_ns)];
        let waits = bar.waits.iter().map(|(task, span)| piece("waiting", task, *span));
        context! {
            name => bar.name,
            path => bar.tasks.join(" → "),
            total => about(bar.parts.total()),
            compute => about(compute_ns),
            transport => about(transport_ns),
            waiting => about(waiting_ns),
            pieces => work.into_iter().chain(waits).collect::<Value>(),
            forecast => bar.forecast.map(|gated| piece("forecast", "", gated)),
        }
    };
    bars.iter().map(draw).collect()
}
