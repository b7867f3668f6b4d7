//! Between ROS messages and the types that the gates and the monitor work with.

use freshness_time::{Cadence, Slot, Span, Time};
use freshness_wire::{
    Access, AccessKind, Batch, Callback, CallbackKind, Chain, CpuShare, Endpoint, EndpointKind,
    Header, Input, Job, Lock, Mode, Observation, Phase, Sample, Schedule, ScheduleError, Source,
    Task, TaskKind, Turn, Via,
};
use r2r::builtin_interfaces::msg::Time as Stamp;
use r2r::freshness_msgs::msg;
use r2r::freshness_msgs::srv::Compare;

const VERSION: u32 = msg::Schedule::VERSION as u32;
const TIMER: u8 = msg::TaskSchedule::TIMER as u8;
const DATA: u8 = msg::TaskSchedule::DATA as u8;

// Each variant, with its constant in the message.
const TASK_KINDS: [(TaskKind, u8); 3] = [
    (TaskKind::Callback, msg::TaskSchedule::CALLBACK as u8),
    (TaskKind::Loop, msg::TaskSchedule::LOOP as u8),
    (TaskKind::Device, msg::TaskSchedule::DEVICE as u8),
];
const CALLBACK_KINDS: [(CallbackKind, u8); 6] = [
    (CallbackKind::Callback, msg::Callback::CALLBACK as u8),
    (CallbackKind::RateLoop, msg::Callback::RATE_LOOP as u8),
    (CallbackKind::GridLoop, msg::Callback::GRID_LOOP as u8),
    (CallbackKind::FreeLoop, msg::Callback::FREE_LOOP as u8),
    (CallbackKind::Publisher, msg::Callback::PUBLISHER as u8),
    (CallbackKind::Worker, msg::Callback::WORKER as u8),
];
const VIAS: [(Via, u8); 4] = [
    (Via::Topic, msg::TaskInput::TOPIC as u8),
    (Via::Memory, msg::TaskInput::MEMORY as u8),
    (Via::Tf, msg::TaskInput::TF as u8),
    (Via::Service, msg::TaskInput::SERVICE as u8),
];
const SOURCES: [(Source, u8); 6] = [
    (Source::Stored, msg::Sample::STORED as u8),
    (Source::Declared, msg::Sample::DECLARED as u8),
    (Source::Polled, msg::Sample::POLLED as u8),
    (Source::Tf, msg::Sample::TF as u8),
    (Source::TfAhead, msg::Sample::TF_AHEAD as u8),
    (Source::Service, msg::Sample::SERVICE as u8),
];
const ACCESS_KINDS: [(AccessKind, u8); 4] = [
    (AccessKind::Lock, msg::Access::LOCK as u8),
    (AccessKind::ReadLock, msg::Access::READ_LOCK as u8),
    (AccessKind::Notify, msg::Access::NOTIFY as u8),
    (AccessKind::Wake, msg::Access::WAKE as u8),
];
const ENDPOINT_KINDS: [(EndpointKind, u8); 3] = [
    (EndpointKind::Publisher, msg::Endpoint::PUBLISHER as u8),
    (EndpointKind::Subscription, msg::Endpoint::SUBSCRIPTION as u8),
    (EndpointKind::Service, msg::Endpoint::SERVICE as u8),
];
const OBSERVATIONS: [(Observation, u8); 4] = [
    (Observation::Observed, msg::JobRecord::OBSERVED as u8),
    (Observation::EndsUnseen, msg::JobRecord::ENDS_UNSEEN as u8),
    (Observation::WorksElsewhere, msg::JobRecord::WORKS_ELSEWHERE as u8),
    (Observation::OnlyPublishing, msg::JobRecord::ONLY_PUBLISHING as u8),
];
const LOCKS: [(Lock, u8); 4] = [
    (Lock::Locking, msg::DevicePhase::LOCKING as u8),
    (Lock::Locked, msg::DevicePhase::LOCKED as u8),
    (Lock::Erratic, msg::DevicePhase::ERRATIC as u8),
    (Lock::OtherRate, msg::DevicePhase::OTHER_RATE as u8),
];
const MODES: [(Mode, u8); 4] = [
    (Mode::AsFound, Compare::Request::AS_FOUND as u8),
    (Mode::Gated, Compare::Request::GATED as u8),
    (Mode::Scattered, Compare::Request::SCATTERED as u8),
    (Mode::Off, Compare::Request::OFF as u8),
];

fn variant<T: Copy>(table: &[(T, u8)], constant: u8) -> Option<T> {
    table.iter().find(|entry| entry.1 == constant).map(|entry| entry.0)
}

fn constant<T: PartialEq>(table: &[(T, u8)], variant: T) -> u8 {
    table.iter().find(|entry| entry.0 == variant).map_or(u8::MAX, |entry| entry.1)
}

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
        chains: message.chains.into_iter().map(chain).collect(),
        id: message.id,
        effective: Time::from_nanos(message.effective_ns),
        gating: message.gating,
        needs_preemption: message.needs_preemption,
        best_effort: message.best_effort,
        is_automatic: message.automatic,
        clock_error: Span::nanos(message.clock_error_ns),
        tasks: message.tasks.into_iter().map(task).collect::<Result<_, _>>()?,
    };
    schedule.validate().map(|()| schedule)
}

fn chain(chain: msg::NamedChain) -> Chain {
    let msg::NamedChain { name, tasks, topics, max_age_ns } = chain;
    Chain { name, tasks, topics, max_age: Span::nanos(max_age_ns) }
}

fn chain_message(Chain { name, tasks, topics, max_age }: Chain) -> msg::NamedChain {
    msg::NamedChain { name, tasks, topics, max_age_ns: max_age.as_nanos() }
}

fn task(task: msg::TaskSchedule) -> Result<Task, ScheduleError> {
    let slot = |slot: &msg::Slot| Slot {
        offset: Span::nanos(slot.offset_ns),
        deadline: Span::nanos(slot.deadline_ns),
    };
    let input = |input: msg::TaskInput| Input {
        via: match input.topic.is_empty() {
            true => Via::Memory,
            false => variant(&VIAS, input.via).unwrap_or_default(),
        },
        frames: input.frames.try_into().ok(),
        producer: input.producer,
        topic: input.topic,
        awaited: input.awaited,
        settle: Span::nanos(input.settle_ns),
        latency: Span::nanos(input.latency_ns),
        max_age: Span::nanos(input.max_age_ns),
        worst_age: Span::nanos(input.worst_age_ns),
        is_feedback: input.is_feedback,
    };
    let unknown_trigger = || ScheduleError::Trigger(task.name.chars().take(64).collect());
    Ok(Task {
        kind: variant(&TASK_KINDS, task.kind).ok_or_else(unknown_trigger)?,
        trigger_topic: match task.trigger {
            TIMER => None,
            DATA => Some(task.trigger_topic),
            _ => return Err(unknown_trigger()),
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
        join_topics: task.join_topics,
        follows: Some(task.follows).filter(|device| !device.is_empty()),
        typical: Span::nanos(task.typical_ns),
        executor: task.executor,
        is_intermittent: task.intermittent,
        slack: task.limits_slack.then_some(Span::nanos(task.slack_ns)),
        keeps_rate: task.keeps_rate,
    })
}

/// A schedule as a message, with no coordinator's rank in it yet.
pub fn schedule_message(schedule: Schedule) -> msg::Schedule {
    let slot = |slot: &Slot| msg::Slot {
        offset_ns: slot.offset.as_nanos(),
        deadline_ns: slot.deadline.as_nanos(),
    };
    let input = |input: Input| msg::TaskInput {
        via: constant(&VIAS, input.via),
        frames: input.frames.into_iter().flatten().collect(),
        producer: input.producer,
        topic: input.topic,
        awaited: input.awaited,
        settle_ns: input.settle.as_nanos(),
        latency_ns: input.latency.as_nanos(),
        max_age_ns: input.max_age.as_nanos(),
        worst_age_ns: input.worst_age.as_nanos(),
        is_feedback: input.is_feedback,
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
        kind: constant(&TASK_KINDS, task.kind),
        join_topics: task.join_topics,
        follows: task.follows.unwrap_or_default(),
        typical_ns: task.typical.as_nanos(),
        executor: task.executor,
        intermittent: task.is_intermittent,
        limits_slack: task.slack.is_some(),
        slack_ns: task.slack.unwrap_or_default().as_nanos(),
        keeps_rate: task.keeps_rate,
    };
    msg::Schedule {
        version: VERSION,
        id: schedule.id,
        effective_ns: schedule.effective.as_nanos(),
        gating: schedule.gating,
        needs_preemption: schedule.needs_preemption,
        best_effort: schedule.best_effort,
        automatic: schedule.is_automatic,
        clock_error_ns: schedule.clock_error.as_nanos(),
        tasks: schedule.tasks.into_iter().map(task).collect(),
        chains: schedule.chains.into_iter().map(chain_message).collect(),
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
        source: variant(&SOURCES, sample.source).unwrap_or_default(),
        frames: <[String; 2]>::try_from(sample.frames).ok().map(|frames| frames.map(Into::into)),
        needed: Time::from_nanos(sample.needed_ns),
    };
    let access = |access: msg::Access| {
        let kind = variant(&ACCESS_KINDS, access.kind)?;
        Some(Access { object: access.object, kind, at: Time::from_nanos(access.at_ns) })
    };
    let endpoint = |msg::Endpoint { name, kind, message_type }| {
        Some(Endpoint { name, kind: variant(&ENDPOINT_KINDS, kind)?, message_type })
    };
    let span = |nanos| Span::nanos(nanos).clamp(Span::ZERO, Span::LIMIT);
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
        observation: variant(&OBSERVATIONS, job.observation).unwrap_or(Observation::EndsUnseen),
        dropped: job.dropped,
        blocked: span(job.blocked_ns),
        thread: job.thread,
        published_nothing: job.published_nothing,
        publishes: job.publishes_ns.into_iter().map(Time::from_nanos).collect(),
        accesses: job.accesses.into_iter().filter_map(access).collect(),
        awaited: span(job.awaited_ns),
        tf_poll: span(job.tf_poll_ns),
    };
    let callback = |callback: msg::Callback| Callback {
        name: callback.name,
        topic: callback.topic,
        period: Span::nanos(callback.period_ns.max(0)),
        kind: variant(&CALLBACK_KINDS, callback.kind).unwrap_or(CallbackKind::Publisher),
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
        process: message.process,
        endpoints: message.endpoints.into_iter().filter_map(endpoint).collect(),
    };
    Batch {
        header,
        first_sequence: message.first_sequence,
        jobs: message.jobs.into_iter().map(job).collect(),
        phases: Vec::new(),
    }
}

/// Records as a message. The batch's phases are no part of it.
pub fn batch_message(Batch { header, first_sequence, jobs, .. }: Batch) -> msg::JobRecords {
    let sample = |sample: Sample| msg::Sample {
        topic: sample.topic.to_string(),
        published_ns: sample.published.as_nanos(),
        received_ns: sample.received.as_nanos(),
        publisher: sample.publisher,
        received_is_upper_bound: sample.received_is_upper_bound,
        source: constant(&SOURCES, sample.source),
        frames: sample.frames.iter().flatten().map(|frame| frame.to_string()).collect(),
        needed_ns: sample.needed.as_nanos(),
    };
    let access = |Access { object, kind, at }| msg::Access {
        object,
        kind: constant(&ACCESS_KINDS, kind),
        at_ns: at.as_nanos(),
    };
    let endpoint = |Endpoint { name, kind, message_type }| msg::Endpoint {
        name,
        kind: constant(&ENDPOINT_KINDS, kind),
        message_type,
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
        observation: constant(&OBSERVATIONS, job.observation),
        dropped: job.dropped,
        blocked_ns: job.blocked.as_nanos(),
        thread: job.thread,
        published_nothing: job.published_nothing,
        publishes_ns: job.publishes.into_iter().map(Time::as_nanos).collect(),
        accesses: job.accesses.into_iter().map(access).collect(),
        awaited_ns: job.awaited.as_nanos(),
        tf_poll_ns: job.tf_poll.as_nanos(),
    };
    let callback = |callback: Callback| msg::Callback {
        name: callback.name,
        topic: callback.topic,
        period_ns: callback.period.as_nanos(),
        kind: constant(&CALLBACK_KINDS, callback.kind),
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
        process: header.process,
        endpoints: header.endpoints.into_iter().map(endpoint).collect(),
        jobs: jobs.into_iter().map(job).collect(),
    }
}

/// The phase in a message.
pub fn phase(message: msg::DevicePhase) -> Phase {
    let span = |nanos| Span::nanos(nanos).clamp(Span::ZERO, Span::LIMIT * 24);
    Phase {
        device: message.device.into(),
        rank: message.rank,
        lock: variant(&LOCKS, message.state).unwrap_or(Lock::Erratic),
        time: Time::from_nanos(message.time_ns),
        cycle: message.cycle,
        lock_id: message.lock_id,
        period: span(message.period_ns),
        jitter: span(message.jitter_ns),
    }
}

/// A phase as a message.
pub fn phase_message(phase: &Phase) -> msg::DevicePhase {
    msg::DevicePhase {
        device: phase.device.to_string(),
        rank: phase.rank,
        state: constant(&LOCKS, phase.lock),
        time_ns: phase.time.as_nanos(),
        cycle: phase.cycle,
        lock_id: phase.lock_id,
        period_ns: phase.period.as_nanos(),
        jitter_ns: phase.jitter.as_nanos(),
    }
}

/// The mode that a comparison asks for. One that is not known ends the comparison.
pub fn mode(constant: u8) -> Mode {
    variant(&MODES, constant).unwrap_or(Mode::AsFound)
}

/// A mode as its constant.
pub fn mode_message(mode: Mode) -> u8 {
    constant(&MODES, mode)
}

/// The answer to a request for this mode, or why it was refused.
pub fn turn(mode: Mode, response: Compare::Response) -> Result<Turn, String> {
    let turn = Turn {
        mode,
        schedule_id: response.schedule_id,
        longest_period: Span::nanos(response.longest_period_ns),
        chains: response.chains.into_iter().map(chain).collect(),
    };
    if response.success { Ok(turn) } else { Err(response.message) }
}

/// An answer as a response.
pub fn turn_message(answer: Result<Turn, String>) -> Compare::Response {
    match answer {
        Ok(turn) => Compare::Response {
            success: true,
            message: String::new(),
            schedule_id: turn.schedule_id,
            longest_period_ns: turn.longest_period.as_nanos(),
            chains: turn.chains.into_iter().map(chain_message).collect(),
        },
        Err(message) => Compare::Response { message, ..Compare::Response::default() },
    }
}
