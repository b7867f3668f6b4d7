//! The age of a whole chain, from a sensor's finish to an actuator's.
//!
//! Every edge can be fresh while the data that reaches the actuator is old. So each job keeps the
//! finish of each sensor whose data it acted on, and hands those on to its consumers. It
//! does the same with the start of each [named chain](crate::named_chain) that leads to it.

use freshness_time::Time;
use freshness_wire::TaskKind;

use super::origin::Origin;
use crate::history::SensorFinish;
use crate::named_chain::{ChainStart, Step};
use crate::{Moment, Monitor};

impl Monitor {
    /// Adds the sensors whose data a sample carries.
    pub(super) fn collect_sensors(
        &self,
        edge_id: usize,
        origin: &Origin,
        sensors: &mut Vec<SensorFinish>,
    ) {
        let edge = &self.edges[edge_id];
        // Round a loop, data would grow older without end.
        if !edge.is_forward {
            return;
        }
        let is_sensor =
            self.inputs[edge.producer].iter().all(|&input| !self.edges[input].is_forward);
        if is_sensor {
            sensors.push(SensorFinish { sensor: edge.producer, finish: origin.finish });
        } else if let Some(job) = origin.job {
            sensors.extend(&self.tasks[edge.producer].jobs[job].sensors);
        }
    }

    /// Keeps a job's sensors for its consumers. At an actuator, the chains end and are counted.
    pub(super) fn extend_chains(
        &mut self,
        task: usize,
        job_index: usize,
        mut sensors: Vec<SensorFinish>,
        is_counted: bool,
    ) {
        // Where a sensor's data has come by two ways, the older counts.
        sensors.sort_unstable();
        sensors.dedup_by_key(|sensed| sensed.sensor);
        let past = &mut self.tasks[task].jobs[job_index];
        if is_counted && self.is_actuator[task] {
            for sensed in &sensors {
                let ages = self.chains.entry((sensed.sensor, task)).or_default();
                ages.add(past.job.finish - sensed.finish);
            }
        }
        past.sensors = sensors;
    }

    /// Takes each named chain of an edge one step further, to the job that has read this sample.
    pub(super) fn extend_named_chains(
        &mut self,
        edge_id: usize,
        job_index: usize,
        origin: &Origin,
        is_counted: bool,
        now: Moment,
    ) {
        for number in 0..self.edges[edge_id].steps.len() {
            let (edge, step) = (&self.edges[edge_id], self.edges[edge_id].steps[number]);
            let start = self.start_before(step, edge.producer, origin, now);
            let past = &mut self.tasks[edge.consumer].jobs[job_index];
            past.chain_starts.extend(start.map(|start| ChainStart { step, start }));
            let is_last = step.position + 1 == self.named_chains[step.chain].edges.len();
            if is_last && is_counted {
                let latency = start.map(|start| past.job.finish - start);
                self.count_latency(step.chain, latency, now);
            }
        }
    }

    /// When the chain's first task started, for the data that a sample carries into a step.
    fn start_before(
        &self,
        step: Step,
        producer: usize,
        origin: &Origin,
        now: Moment,
    ) -> Option<Time> {
        let Some(position) = step.position.checked_sub(1) else {
            return self.start_of_first_job(producer, origin, now);
        };
        let past = &self.tasks[producer].jobs[origin.job?];
        let before = Step { position, ..step };
        past.chain_starts.iter().find(|known| known.step == before).map(|known| known.start)
    }

    /// A task that sends no records is taken to have been as long as it may be. So is a device, whose
    /// job may be only an instant. Any other's records show that its work was not seen.
    fn start_of_first_job(&self, task: usize, origin: &Origin, now: Moment) -> Option<Time> {
        let (history, planned) = (&self.tasks[task], &self.schedule.tasks[task]);
        match origin.job.map(|job| &history.jobs[job]) {
            Some(past) if past.is_recorded => Some(past.job.start),
            _ if history.has_records(now) && planned.kind != TaskKind::Device => None,
            _ => Some(origin.finish - planned.wcet),
        }
    }
}
