//! Takes in job records. They are measured a window at a time, so memory does not grow with a recording.

use anyhow::Result;
use freshness_estimate::{Forecast, Model, Purpose, Settings};
use freshness_synth::System;
use freshness_time::Time;
use freshness_trace::Observations;
use freshness_wire::Batch;

use super::blind_spots::BlindSpots;
use super::chains::Chains;
use super::clocks::Clocks;
use super::edges::ByRecords;
use super::findings::Audit;

/// A window ends at so many jobs and samples, which take some tens of megabytes.
const WINDOW: usize = 200_000;

pub struct Records {
    settings: Settings,
    window: Observations,
    in_window: usize,
    /// The first of the windows with the most edges. It stands for the robot's shape and its times.
    fullest: Option<Window>,
    /// The first start and the last finish.
    seen: Option<(Time, Time)>,
    is_gated: bool,
    chains: Chains,
    clocks: Clocks,
    edges: Option<ByRecords>,
    pub blind_spots: BlindSpots,
}

struct Window {
    observations: Observations,
    model: Model,
}

impl Records {
    /// The edges of the `system` are measured too.
    pub fn new(settings: Settings, system: Option<&System>) -> Self {
        Self {
            settings,
            window: Observations::default(),
            in_window: 0,
            fullest: None,
            seen: None,
            is_gated: false,
            chains: Chains::default(),
            clocks: Clocks::default(),
            edges: system.map(ByRecords::new),
            blind_spots: BlindSpots::default(),
        }
    }

    pub fn add(&mut self, batch: Batch) {
        self.blind_spots.see_batch(&batch);
        for job in &batch.jobs {
            let (from, to) = self.seen.unwrap_or((job.system_start, job.system_finish));
            self.seen = Some((from.min(job.system_start), to.max(job.system_finish)));
            self.is_gated |= job.gated;
            self.in_window += 1 + job.inputs.len();
        }
        self.window.add(batch);
        if self.in_window >= WINDOW || self.window.is_nearly_full() {
            self.measure_window();
        }
    }

    fn measure_window(&mut self) {
        self.window.join_restarts();
        let next = self.window.continued();
        let observations = std::mem::replace(&mut self.window, next);
        self.in_window = 0;
        let model = Model::of(&observations, &self.settings, Purpose::Measuring);
        let is_fullest =
            self.fullest.as_ref().is_none_or(|old| old.model.edges.len() < model.edges.len());
        if is_fullest {
            self.chains.find(&model);
        }
        self.chains.measure(&model, observations.is_simulated);
        self.clocks.measure(&model, &observations, &self.settings.all_knowledge());
        if let Some(edges) = &mut self.edges {
            edges.measure(&observations);
        }
        if is_fullest {
            self.fullest = Some(Window { observations, model });
        }
    }

    /// The forecast takes a search for a schedule, which may take seconds.
    pub fn finish(mut self) -> Result<(Audit, Option<ByRecords>)> {
        self.measure_window();
        let (Some((from_ns, to_ns)), Some(Window { observations, model })) =
            (self.seen, self.fullest)
        else {
            return Ok((Audit::default(), None));
        };
        freshness_estimate::check_ends(&model, &self.settings.ends).map_err(anyhow::Error::msg)?;
        if let Some(edges) = &mut self.edges {
            edges.see_losses(|node| self.blind_spots.has_lost_records(node));
        }
        let wants_forecast = !self.is_gated && !self.chains.is_empty();
        let forecast = wants_forecast
            .then(|| {
                eprintln!("Finding a schedule, for the forecast.");
                Forecast::new(&observations, &self.settings)
            })
            .flatten();
        let first_chain = self.chains.edges_of_first();
        let chains = self.chains.findings(&model, forecast.as_ref(), &mut self.blind_spots);
        let audit = Audit {
            from_ns,
            to_ns,
            has_job_records: true,
            gated: self.is_gated,
            sensors: self.clocks.sensors(),
            missed_rates: self.clocks.missed_rates(self.is_gated),
            unseen: self.blind_spots.sentences(&model, &chains, &self.settings.all_knowledge()),
            chains,
            is_idle: model.is_idle,
            graph: model.shape.map(|system| (system, first_chain)),
            ..Audit::default()
        };
        Ok((audit, self.edges))
    }
}
