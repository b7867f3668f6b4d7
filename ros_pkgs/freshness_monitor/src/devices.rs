//! Each device's clock, as the gates estimate it, and whether they follow it.

use freshness_ros::topics::{Level, diagnostic};
use freshness_time::{Span, Time};
use freshness_wire::{Lock, Phase, Task, TaskKind};
use r2r::freshness_msgs::msg::DeviceStatus;

use crate::report::{Report, millis};
use crate::state::START_UP;
use crate::{Moment, Monitor};

/// A device's latest phase that counts, and when it was heard.
pub struct HeardPhase {
    phase: Phase,
    when: Moment,
}

impl Monitor {
    /// A message on `/freshness/phases`. It is chosen as the gates choose.
    pub fn on_phase(&mut self, phase: Phase, now: Moment) {
        let is_its_task =
            |task: &Task| task.kind == TaskKind::Device && *task.name == *phase.device;
        let Some(id) = self.schedule.tasks.iter().position(is_its_task) else { return };
        if self.live_phase(id, now).is_none_or(|before| phase.rank <= before.rank) {
            self.tasks[id].phase = Some(HeardPhase { phase, when: now });
        }
    }

    /// Its host's clock may not be ours, so a phase lapses by when it was heard.
    fn live_phase(&self, id: usize, now: Moment) -> Option<&Phase> {
        let HeardPhase { phase, when } = self.tasks[id].phase.as_ref()?;
        let as_if: Time = phase.time + now.since(*when);
        (!phase.has_lapsed(self.schedule.tasks[id].cadence.period, as_if)).then_some(phase)
    }

    pub(crate) fn report_devices(&self, now: Moment, report: &mut Report) {
        let tasks = self.schedule.tasks.iter().enumerate();
        for (id, task) in tasks.filter(|(_, task)| task.kind == TaskKind::Device) {
            let (level, followed, detail) = self.device_state(id, now);
            let nominal = task.cadence.period;
            let mut status = DeviceStatus {
                name: task.name.clone(),
                followed,
                detail,
                nominal_period_ns: nominal.as_nanos(),
                ..DeviceStatus::default()
            };
            let mut values = vec![
                ("followed", followed.to_string()),
                ("nominal period (ms)", millis(status.nominal_period_ns)),
            ];
            if let Some(phase) = self.live_phase(id, now).filter(|phase| phase.period > Span::ZERO)
            {
                status.period_ns = phase.period.as_nanos();
                status.drift_ppm = (phase.period - nominal).share_of(nominal) * 1e6;
                status.jitter_ns = phase.jitter.as_nanos();
                values.push(("period (ms)", millis(status.period_ns)));
                values.push(("drift (ppm)", format!("{:.0}", status.drift_ppm)));
                values.push(("jitter (ms)", millis(status.jitter_ns)));
            }
            let subject = format!("device {}", task.name);
            report.diagnostics.push(diagnostic(&subject, level, &status.detail, values));
            report.status.devices.push(status);
        }
    }

    /// It is a warning only if some task ought to follow it.
    fn device_state(&self, id: usize, now: Moment) -> (Level, bool, String) {
        let device = &self.schedule.tasks[id];
        let clock = device.follows.as_ref().unwrap_or(&device.name);
        let is_follower = |task: &Task| task.gated && task.follows.as_ref() == Some(clock);
        let followers: Vec<usize> =
            (0..self.tasks.len()).filter(|&task| is_follower(&self.schedule.tasks[task])).collect();
        let is_wanted = self.schedule.gating && !followers.is_empty();
        let is_starting = now.since(self.watching_since) < START_UP;

        let why_not = match self.live_phase(id, now).map(|phase| (phase.lock, phase.period)) {
            None if self.tasks[id].phase.is_some() => "it has stopped publishing".into(),
            None => "no gated node has seen it publish".into(),
            Some((Lock::Locking, _)) => "its phase is still being found".into(),
            Some((Lock::Erratic, _)) => "it is too erratic to have a phase".into(),
            Some((Lock::OtherRate, period)) => format!(
                "its period is {}, which is more than 2% from the system file's {}",
                period.round_up(3),
                device.cadence.period
            ),
            Some((Lock::Locked, _)) if !self.schedule.gating => "gating is off".into(),
            Some((Lock::Locked, _)) if !is_wanted => "no task is released from its phase".into(),
            Some((Lock::Locked, _)) => {
                let is_following = |&&task: &&usize| {
                    let limit = self.settings.silence_of(self.schedule.tasks[task].cadence.period);
                    self.tasks[task].last_gated.is_some_and(|heard| now.since(heard) <= limit)
                };
                match followers.iter().filter(is_following).count() {
                    0 => "no task that should follow it is being gated".to_owned(),
                    count => {
                        let detail = format!("followed by {count} of {} tasks", followers.len());
                        return (Level::Ok, true, detail);
                    }
                }
            }
        };
        let level = if is_wanted && !is_starting { Level::Warn } else { Level::Ok };
        (level, false, format!("not followed: {why_not}"))
    }
}
