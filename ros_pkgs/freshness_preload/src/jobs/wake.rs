//! Which wake-up the messages of a [worker](super::workers) answer.

use freshness_time::Time;
use freshness_wire::{Access, AccessKind, Sample};

use crate::conditions::{Cursor, Pending};
use crate::rcl::Handle;

/// Why a worker is working.
#[derive(Clone)]
pub struct Wake {
    /// When its job started.
    pub since: Time,
    pub access: Access,
    pub reply: Option<Sample>,
}

#[derive(Default)]
pub struct Worker {
    wake: Option<Wake>,
    /// Just past that wake-up's notification.
    pub cursor: Option<Cursor>,
    /// The publishers that it has used since.
    used: Vec<Handle>,
    /// When it last finished publishing.
    pub last_finish: Time,
    /// It has published twice on a topic for one notification. So doing that says nothing of the next.
    repeats_itself: bool,
}

impl Worker {
    pub fn forget_wake(&mut self) {
        (self.wake, self.cursor) = (None, None);
        self.used.clear();
    }

    pub fn wake_by_reply(&mut self, client: Handle, sent: Time, reply: Sample) {
        let access = Access { object: client.address(), kind: AccessKind::Wake, at: sent };
        self.wake = Some(Wake { since: freshness_os::system_time(), access, reply: Some(reply) });
    }

    pub fn wake_by_condition(&mut self, cursor: Cursor, notified: Time, since: Time) {
        let object = cursor.condition.address();
        let access = Access { object, kind: AccessKind::Wake, at: notified };
        (self.wake, self.cursor) = (Some(Wake { since, access, reply: None }), Some(cursor));
        self.used.clear();
    }

    /// The wake-up that a message on this publisher answers, if that is known.
    pub fn answer(&mut self, publisher: Handle) -> Option<Wake> {
        if self.used.contains(&publisher) {
            self.go_on();
        }
        let wake = self.wake.clone()?;
        self.used.push(publisher);
        Some(wake)
    }

    fn go_on(&mut self) {
        match self.cursor.map(Cursor::pending) {
            Some(Pending::One(notified, cursor)) if !self.repeats_itself => {
                self.wake_by_condition(cursor, notified, notified.max(self.last_finish));
            }
            pending => {
                self.repeats_itself |= matches!(pending, Some(Pending::None));
                self.forget_wake();
            }
        }
    }
}
