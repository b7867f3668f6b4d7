//! A task, and what runs it.

use freshness_time::Span;

/// A position among a system's tasks.
pub type TaskId = usize;
/// A position among a system's edges.
pub type EdgeId = usize;
/// A position among a system's executors.
pub type ExecutorId = usize;
/// 0 for the tasks that name no host, or else one more than a position among a system's hosts.
pub type HostId = usize;

/// A callback, or a thread's loop, that runs once per period.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Task {
    /// Unique in its system.
    pub name: String,
    /// The fully qualified ROS node that holds it.
    pub node: String,
    /// The computer that it runs on.
    pub host: HostId,
    /// The thread that it runs on.
    pub executor: ExecutorId,
    /// A topic that it publishes, by which its finish can be told from outside.
    pub output: Option<String>,
    /// The longest execution time, which is the paper's C. It includes `longest_sleep`.
    pub wcet: Span,
    /// The execution time that nearly all its jobs stay within.
    pub typical: Span,
    /// The shortest execution time.
    pub bcet: Span,
    /// The paper's T. It is zero until it has been derived.
    pub period: Span,
    /// The file gave no period, so it comes from the task's neighbours.
    pub period_is_derived: bool,
    /// What runs it.
    pub trigger: Trigger,
    /// A schedule may decide when it runs, or follow it if it is a device. If not, it runs on arrival,
    /// or at a phase that nobody knows.
    pub is_gated: bool,
    /// An offset that the user has fixed.
    pub pinned_offset: Option<Span>,
    /// A task, itself not tied, whose offset this one shares.
    pub tied_to: Option<TaskId>,
    /// The longest that it may wait for a late input, if not half its period.
    pub max_wait: Option<Span>,
    /// It exists only at times, such as for a goal. In between it is idle, and that is no fault.
    pub is_intermittent: bool,
    /// The transform for which each job sleeps, once it has read its inputs.
    pub tf_wait: Option<TfWait>,
    /// The longest such sleep.
    pub longest_sleep: Span,
}

/// What runs a task.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// A timer.
    Timer,
    /// A thread that works and then sleeps.
    Loop,
    /// Hardware with a clock of its own.
    Device {
        /// How far it strays from its mean phase, either way.
        jitter: Span,
    },
    /// Messages. With several topics it is a *join*, which runs when the last of them has come.
    Data {
        /// Empty if the topic is not known.
        topics: Vec<String>,
        /// The edges that bring them. Empty if they come from outside the system.
        edges: Vec<EdgeId>,
    },
}

/// A wait for a transform that is new enough.
///
/// It begins when an edge's sample is published, or when a task's job starts. It is for the first
/// job of `source` that starts at least `ahead` after that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TfWait {
    /// The task that publishes the transform.
    pub source: TaskId,
    /// Negative if an older transform will do.
    pub ahead: Span,
    /// How often a sleeping job looks for the transform. Zero if it is woken, and for an edge.
    pub poll: Span,
}

impl TfWait {
    /// No wait is shorter than this, whatever the phases are.
    pub(crate) fn least(self) -> Span {
        self.ahead.max(Span::ZERO)
    }

    /// How long the wait lasts, if the transform comes `delay` after the wait begins.
    pub(crate) fn rounded(self, delay: Span) -> Span {
        let step = self.poll.max(Span::TICK);
        step * delay.max(Span::ZERO).div_ceil(step)
    }
}

impl Task {
    /// A gated timer in a node of the same name, whose jobs usually take their longest time.
    pub fn timer(name: &str, wcet: Span, bcet: Span, period: Span) -> Self {
        Self {
            name: name.to_owned(),
            node: format!("/{}", name.trim_start_matches('/')),
            host: 0,
            executor: 0,
            output: None,
            wcet,
            typical: wcet,
            bcet,
            period,
            period_is_derived: false,
            trigger: Trigger::Timer,
            is_gated: true,
            pinned_offset: None,
            tied_to: None,
            max_wait: None,
            is_intermittent: false,
            tf_wait: None,
            longest_sleep: Span::ZERO,
        }
    }

    /// The edges whose samples run it.
    pub fn trigger_edges(&self) -> &[EdgeId] {
        match &self.trigger {
            Trigger::Data { edges, .. } => edges,
            _ => &[],
        }
    }

    /// Whether it runs when the last of several samples has come.
    pub fn is_join(&self) -> bool {
        self.trigger_edges().len() > 1
    }

    /// Whether it publishes when its hardware does.
    pub fn is_device(&self) -> bool {
        matches!(self.trigger, Trigger::Device { .. })
    }

    /// Whether it is a device whose phase the gates follow.
    pub fn is_followed(&self) -> bool {
        self.is_device() && self.is_gated
    }

    /// Whether it runs at a phase that nobody knows.
    pub fn runs_free(&self) -> bool {
        !self.is_gated && self.trigger_edges().is_empty()
    }

    /// Whether a gate can release it at an offset.
    pub fn can_be_held(&self) -> bool {
        self.is_gated && !self.is_device()
    }

    /// How far a device strays from its mean phase. Zero for any other task.
    pub fn jitter(&self) -> Span {
        match self.trigger {
            Trigger::Device { jitter } => jitter,
            _ => Span::ZERO,
        }
    }

    /// The longest that the user lets it wait for a late input.
    pub fn allowed_wait(&self) -> Span {
        self.max_wait.unwrap_or(self.period / 2)
    }
}
