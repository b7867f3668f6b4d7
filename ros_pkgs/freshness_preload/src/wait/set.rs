//! The host's wait set, with timers left out for one round and put back afterwards.

use crate::rcl::{self, Handle, TIMERS, WaitSet};

#[derive(Default)]
pub struct Entries {
    /// As the executor filled the wait set.
    pub handles: [Vec<Handle>; 6],
    /// For each timer, whether this round leaves it out.
    pub is_hidden: Vec<bool>,
}

/// # Safety
/// The wait set is initialised, and nothing else uses it while the slice lives.
pub unsafe fn slots<'a>(set: *mut WaitSet, kind: usize) -> &'a mut [Handle] {
    // SAFETY: the caller's promise; rcl keeps `count` handles at `first`.
    unsafe {
        let entities = (*set)[kind];
        if entities.first.is_null() {
            &mut []
        } else {
            std::slice::from_raw_parts_mut(entities.first, entities.count)
        }
    }
}

/// # Safety
/// As for [`slots`].
pub unsafe fn has_ready(set: *mut WaitSet) -> bool {
    // SAFETY: the caller's promise.
    (0..6).any(|kind| unsafe { slots(set, kind) }.iter().any(|&slot| slot != Handle::NONE))
}

/// Each of these is safe on the wait set that the host is waiting on, while rcl is not using it.
impl Entries {
    pub unsafe fn read(&mut self, set: *mut WaitSet) {
        for (kind, handles) in self.handles.iter_mut().enumerate() {
            handles.clear();
            // SAFETY: the caller's promise.
            handles.extend_from_slice(unsafe { slots(set, kind) });
        }
    }

    pub fn show_all(&mut self) {
        self.is_hidden.clear();
        self.is_hidden.resize(self.handles[TIMERS].len(), false);
    }

    fn is_left_out(&self, kind: usize, position: usize) -> bool {
        self.handles[kind][position] == Handle::NONE || (kind == TIMERS && self.is_hidden[position])
    }

    pub unsafe fn refill(&self, set: *mut WaitSet) {
        // SAFETY: each entry was in this wait set when the host called, so there is room for it.
        unsafe {
            rcl::rcl_wait_set_clear(set);
            for (kind, add) in rcl::ADD_TO_WAIT_SET.into_iter().enumerate() {
                for (position, &handle) in self.handles[kind].iter().enumerate() {
                    if !self.is_left_out(kind, position) {
                        add(set, handle, std::ptr::null_mut());
                    }
                }
            }
        }
    }

    /// Undoes the closing of ranks that leaving timers out has caused.
    pub unsafe fn put_back(&self, set: *mut WaitSet) {
        // SAFETY: the caller's promise.
        let slots = unsafe { slots(set, TIMERS) };
        let mut added = (0..slots.len()).filter(|&it| !self.is_left_out(TIMERS, it)).count();
        for position in (0..slots.len()).rev() {
            let was_added = !self.is_left_out(TIMERS, position);
            added -= usize::from(was_added);
            slots[position] = if was_added { slots[added] } else { Handle::NONE };
        }
    }
}
