//! The age of a whole chain, from a sensor's finish to an actuator's.
//!
//! Every edge can be fresh while the data that reaches the actuator is old. So each job keeps the
//! finish of each sensor whose data it acted on, and hands those on to its consumers.

use super::origin::Origin;
use crate::Monitor;
use crate::history::SensorFinish;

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
}
