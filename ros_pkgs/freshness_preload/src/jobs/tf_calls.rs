//! What a thread remembers between its calls on a [tf2 buffer](super::transforms).

use freshness_os::Usage;
use freshness_time::Time;

use crate::rcl::Handle;

/// What a thread is doing with tf2.
#[derive(Default)]
pub struct Tf {
    /// The buffer in whose `setTransform` it is.
    pub setting: Option<Handle>,
    /// That transform, until tf2 is known to have accepted it. Nobody could look it up before.
    pub unconfirmed: Option<(Time, Kind)>,
    /// Its parent and its child. They are kept for the sake of their memory.
    pub frames: [String; 2],
    pub refusal: Option<Refusal>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Static,
    Moving,
}

/// A buffer has said that it has no transform yet for this time.
pub struct Refusal {
    pub asked: (Handle, Time),
    pub at: Time,
    pub usage: Usage,
}
