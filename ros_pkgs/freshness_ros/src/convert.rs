//! Between ROS messages and the types that the gates and the monitor work with.

use freshness_gate::{
    Batch, Callback, CpuShare, Header, Input, Job, Observation, Sample, Schedule, ScheduleError,
    Task,
};
use freshness_time::{Cadence, Slot, Span, Time};
use r2r::builtin_interfaces::msg::Time as Stamp;
use r2r::freshness_msgs::msg;

const VERSION: u32 = msg::Schedule::VERSION as u32;
const TIMER: u8 = msg::TaskSchedule::TIMER as u8;
const DATA: u8 = msg::TaskSchedule::DATA as u8;
const OBSERVED: u8 = msg::JobRecord::OBSERVED as u8;
const ENDS_UNSEEN: u8 = msg::JobRecord::ENDS_UNSEEN as u8;
const WORKS_ELSEWHERE: u8 = msg::JobRecord::WORKS_ELSEWHERE as u8;

/// A stamp as an instant.
pub fn time(stamp: &Stamp) -> Time {
    Time::ZERO + Span::secs(stamp.sec.into()) + Span::nanos(stamp.nanosec.into())
}

/// An instant as a stamp.
pub fn stamp(time: Time) -> Stamp {
    let (since, second) = (time - Time::ZERO, Span::secs(1));
    Stamp { sec: since.div_floor(second) as i32, nanosec: since.modulo(second).as_nanos() as u32 }
}

/// The schedule in a message, if it is well formed.
pub fn schedule(message: msg::Schedule) -> Result<Schedule, ScheduleError> {
    if message.version != VERSION {
        return Err(ScheduleError::Version(message.version));
    }
    let schedule = Schedule {
        id: message.id,
        effective: Time::from_nanos(message.effective_ns),
        gating: message.gating,
        needs_preemption: message.needs_preemption,
        best_effort: message.best_effort,
        clock_error: Span::nanos(message.clock_error_ns),
        tasks: message.tasks.into_iter().map(task).collect::<Result<_, _>>()?,
    };
    schedule.validate().map(|()| schedule)
}

fn task(task: msg::TaskSchedule) -> Result<Task, ScheduleError> {
    let slot = |slot: &msg::Slot| Slot {
        offset: Span::nanos(slot.offset_ns),
        deadline: Span::nanos(slot.deadline_ns),
    };
    let input = |input: msg::TaskInput| Input {
        producer: input.producer,
        topic: input.topic,
        awaited: input.awaited,
        settle: Span::nanos(input.settle_ns),
        latency: Span::nanos(input.latency_ns),
        max_age: Span::nanos(input.max_age_ns),
        worst_age: Span::nanos(input.worst_age_ns),
    };
    Ok(Task {
        trigger_topic: match task.trigger {
            TIMER => None,
            DATA => Some(task.trigger_topic),
            _ => return Err(ScheduleError::Trigger(task.name.chars().take(64).collect())),
        },
        name: task.name,
        node: task.node,
        host: task.host,
        gated: task.gated,
        cadence: Cadence {
            period: Span::nanos(task.period_ns),
            slots: task.slots.iter().map(slot).collect(),
        },
        period_is_derived: task.period_is_derived,
        wcet: Span::nanos(task.wcet_ns),
        bcet: Span::nanos(task.bcet_ns),
        levels: task.levels,
        cpus: (task.cores > 0).then_some(CpuShare { part: task.core, of: task.cores }),
        inputs: task.inputs.into_iter().map(input).collect(),
        outputs: task.outputs,
        max_wait: task.limits_wait.then_some(Span::nanos(task.max_wait_ns)),
    })
}

/// A schedule as a message, with no coordinator's rank in it yet.
pub fn schedule_message(schedule: Schedule) -> msg::Schedule {
    let slot = |slot: &Slot| msg::Slot {
        offset_ns: slot.offset.as_nanos(),
        deadline_ns: slot.deadline.as_nanos(),
    };
    let input = |input: Input| msg::TaskInput {
        producer: input.producer,
        topic: input.topic,
        awaited: input.awaited,
        settle_ns: input.settle.as_nanos(),
        latency_ns: input.latency.as_nanos(),
        max_age_ns: input.max_age.as_nanos(),
        worst_age_ns: input.worst_age.as_nanos(),
    };
    let task = |task: Task| msg::TaskSchedule {
        name: task.name,
        node: task.node,
        host: task.host,
        trigger: if task.trigger_topic.is_some() { DATA } else { TIMER },
        trigger_topic: task.trigger_topic.unwrap_or_default(),
        gated: task.gated,
        period_ns: task.cadence.period.as_nanos(),
        period_is_derived: task.period_is_derived,
        slots: task.cadence.slots.iter().map(slot).collect(),
        wcet_ns: task.wcet.as_nanos(),
        bcet_ns: task.bcet.as_nanos(),
        levels: task.levels,
        core: task.cpus.map_or(0, |share| share.part),
        cores: task.cpus.map_or(0, |share| share.of),
        inputs: task.inputs.into_iter().map(input).collect(),
        outputs: task.outputs,
        limits_wait: task.max_wait.is_some(),
        max_wait_ns: task.max_wait.unwrap_or_default().as_nanos(),
    };
    msg::Schedule {
        version: VERSION,
        id: schedule.id,
        effective_ns: schedule.effective.as_nanos(),
        gating: schedule.gating,
        needs_preemption: schedule.needs_preemption,
        best_effort: schedule.best_effort,
        clock_error_ns: schedule.clock_error.as_nanos(),
        tasks: schedule.tasks.into_iter().map(task).collect(),
        ..msg::Schedule::default()
    }
}

/// The records in a message.
pub fn batch(message: msg::JobRecords) -> Batch {
    let sample = |sample: msg::Sample| Sample {
        topic: sample.topic.into(),
        published: Time::from_nanos(sample.published_ns),
        received: Time::from_nanos(sample.received_ns),
        publisher: sample.publisher,
        received_is_upper_bound: sample.received_is_upper_bound,
    };
    let job = |job: msg::JobRecord| Job {
        task: job.task.into(),
        gated: job.gated,
        release: Time::from_nanos(job.release_ns),
        start: Time::from_nanos(job.start_ns),
        finish: Time::from_nanos(job.finish_ns),
        system_start: Time::from_nanos(job.system_start_ns),
        system_finish: Time::from_nanos(job.system_finish_ns),
        skipped: job.skipped,
        input_missing: job.input_missing,
        inputs: job.inputs.into_iter().map(sample).collect(),
        observation: match job.observation {
            OBSERVED => Observation::Observed,
            WORKS_ELSEWHERE => Observation::WorksElsewhere,
            _ => Observation::EndsUnseen,
        },
        dropped: job.dropped,
        blocked: Span::nanos(job.blocked_ns.clamp(0, Span::LIMIT.as_nanos())),
    };
    let callback = |callback: msg::Callback| Callback {
        name: callback.name,
        topic: callback.topic,
        period: Span::nanos(callback.period_ns.max(0)),
        outputs: callback.outputs,
    };
    let header = Header {
        node: message.node,
        instance: message.instance,
        schedule_id: message.schedule_id,
        use_sim_time: message.use_sim_time,
        callbacks: message.callbacks.into_iter().map(callback).collect(),
        notices: message.notices,
        outputs_elsewhere: message.outputs_elsewhere,
    };
    Batch {
        header,
        first_sequence: message.first_sequence,
        jobs: message.jobs.into_iter().map(job).collect(),
    }
}

/// Records as a message.
pub fn batch_message(Batch { header, first_sequence, jobs }: Batch) -> msg::JobRecords {
    let sample = |sample: Sample| msg::Sample {
        topic: sample.topic.to_string(),
        published_ns: sample.published.as_nanos(),
        received_ns: sample.received.as_nanos(),
        publisher: sample.publisher,
        received_is_upper_bound: sample.received_is_upper_bound,
    };
    let job = |job: Job| msg::JobRecord {
        task: job.task.to_string(),
        gated: job.gated,
        release_ns: job.release.as_nanos(),
        start_ns: job.start.as_nanos(),
        finish_ns: job.finish.as_nanos(),
        system_start_ns: job.system_start.as_nanos(),
        system_finish_ns: job.system_finish.as_nanos(),
        skipped: job.skipped,
        input_missing: job.input_missing,
        inputs: job.inputs.into_iter().map(sample).collect(),
        observation: match job.observation {
            Observation::Observed => OBSERVED,
            Observation::EndsUnseen => ENDS_UNSEEN,
            Observation::WorksElsewhere => WORKS_ELSEWHERE,
        },
        dropped: job.dropped,
        blocked_ns: job.blocked.as_nanos(),
    };
    let callback = |callback: Callback| msg::Callback {
        name: callback.name,
        topic: callback.topic,
        period_ns: callback.period.as_nanos(),
        outputs: callback.outputs,
    };
    msg::JobRecords {
        node: header.node,
        instance: header.instance,
        first_sequence,
        schedule_id: header.schedule_id,
        use_sim_time: header.use_sim_time,
        callbacks: header.callbacks.into_iter().map(callback).collect(),
        notices: header.notices,
        outputs_elsewhere: header.outputs_elsewhere,
        jobs: jobs.into_iter().map(job).collect(),
    }
}
