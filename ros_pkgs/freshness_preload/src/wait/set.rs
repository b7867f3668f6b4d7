//! The executor's wait set, with timers left out for one round and put back afterwards.

use crate::rcl::{self, ENTITY_KINDS, Handle, TIMERS, WaitSet};

/// A copy of what the executor put into its wait set. rcl's wait erases all that is not ready.
#[derive(Default)]
pub struct Entries {
    pub handles: [Vec<Handle>; ENTITY_KINDS],
    /// For each timer, whether this round leaves it out.
    is_hidden: Vec<bool>,
}

/// The wait set's own array for one kind of entity.
///
/// # Safety
/// The wait set is initialised, and nothing else uses that array while the slice lives.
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
pub unsafe fn is_any_ready(set: *mut WaitSet) -> bool {
    (0..ENTITY_KINDS).any(|kind| {
        // SAFETY: the caller's promise.
        let slots = unsafe { slots(set, kind) };
        slots.iter().any(|&slot| slot != Handle::NONE)
    })
}

impl Entries {
    /// # Safety
    /// As for [`slots`].
    pub unsafe fn read(&mut self, set: *mut WaitSet) {
        for (kind, handles) in self.handles.iter_mut().enumerate() {
            handles.clear();
            // SAFETY: the caller's promise.
            handles.extend_from_slice(unsafe { slots(set, kind) });
        }
    }

    pub fn show_all_timers(&mut self) {
        self.is_hidden.clear();
        self.is_hidden.resize(self.handles[TIMERS].len(), false);
    }

    pub fn hide_timer(&mut self, position: usize) {
        self.is_hidden[position] = true;
    }

    pub fn hides_a_timer(&self) -> bool {
        self.is_hidden.contains(&true)
    }

    /// Fills the wait set as the executor did, but for the timers that are hidden.
    ///
    /// # Safety
    /// It is the wait set that was [read](Self::read), and its entries are still alive.
    pub unsafe fn refill(&self, set: *mut WaitSet) {
        // SAFETY: the caller's promise. Each entry was in this wait set, so there is room for it.
        unsafe {
            rcl::rcl_wait_set_clear(set);
            for (kind, add) in rcl::ADD_TO_WAIT_SET.into_iter().enumerate() {
                for (position, &handle) in self.handles[kind].iter().enumerate() {
                    if self.is_shown(kind, position) {
                        add(set, handle, std::ptr::null_mut());
                    }
                }
            }
        }
    }

    /// With a timer left out, those after it have moved up. rclcpp knows them by their positions, so
    /// each is moved back, the last first.
    ///
    /// # Safety
    /// It is the wait set that was [read](Self::read), and rcl is not using it.
    pub unsafe fn restore_positions(&self, set: *mut WaitSet) {
        // SAFETY: the caller's promise.
        let slots = unsafe { slots(set, TIMERS) };
        let mut shown =
            (0..slots.len()).filter(|&position| self.is_shown(TIMERS, position)).count();
        for position in (0..slots.len()).rev() {
            if self.is_shown(TIMERS, position) {
                shown -= 1;
                slots[position] = slots[shown];
            } else {
                slots[position] = Handle::NONE;
            }
        }
    }

    fn is_shown(&self, kind: usize, position: usize) -> bool {
        let is_hidden = kind == TIMERS && self.is_hidden[position];
        self.handles[kind][position] != Handle::NONE && !is_hidden
    }
}
