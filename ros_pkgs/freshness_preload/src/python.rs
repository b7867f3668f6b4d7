//! Which Python function has called into rcl, in a process that runs rclpy.
//!
//! rclpy's executors take a message or call a timer from one coroutine, which then triggers a guard
//! condition before the callback and after it. The callback may trigger that guard condition too,
//! so only the coroutine's frame tells the two apart.
//!
//! Python may run finalisers in any of these calls, so none is made under our lock.

use std::ffi::{CStr, c_char};
use std::sync::OnceLock;

use crate::lookup::{Missing, real};
use crate::rcl::Handle;

/// How far up the stack a frame is looked for.
const DEEPEST: usize = 200;

static MISSING: OnceLock<Missing> = OnceLock::new();

real! { for_frames in Process =>
    Py_IsInitialized() -> i32 = 0;
    PyGILState_Check() -> i32 = 0;
    PyEval_GetFrame() -> Handle = Handle::NONE;
    PyFrame_GetBack(frame: Handle) -> Handle = Handle::NONE;
    PyFrame_GetCode(frame: Handle) -> Handle = Handle::NONE;
    PyObject_GetAttrString(object: Handle, name: *const c_char) -> Handle = Handle::NONE;
    PyUnicode_CompareWithASCIIString(text: Handle, other: *const c_char) -> i32 = 1;
    Py_DecRef(object: Handle) -> () = ();
}

/// A reference to a frame, which keeps another from getting its address. It has no `Drop`, since
/// a thread may end after Python has.
#[derive(PartialEq, Eq)]
pub struct Frame(Handle);

pub fn is_running() -> bool {
    // Looking for a function that is not there takes time, so that is done once.
    static HAS_RUN: OnceLock<bool> = OnceLock::new();
    // SAFETY: it may be called at any time.
    let is_initialised = || unsafe { Py_IsInitialized() != 0 };
    *HAS_RUN.get_or_init(is_initialised) && is_initialised()
}

/// Looks up the functions for frames, and names those that are not there.
pub fn look_up() -> &'static Missing {
    MISSING.get_or_init(for_frames)
}

/// Whether Python runs, and its frames can be read.
pub fn has_frames() -> bool {
    is_running() && MISSING.get().is_none_or(Vec::is_empty)
}

fn holds_gil() -> bool {
    // SAFETY: it may be called from any thread, once Python runs.
    has_frames() && unsafe { PyGILState_Check() != 0 }
}

impl Frame {
    /// The caller of the Python function that has called into rcl.
    pub fn caller() -> Option<Self> {
        if !holds_gil() {
            return None;
        }
        // SAFETY: this thread holds the GIL. The reference is a borrowed one.
        Self::back_of(unsafe { PyEval_GetFrame() })
    }

    fn back_of(frame: Handle) -> Option<Self> {
        if frame == Handle::NONE {
            return None;
        }
        // SAFETY: this thread holds the GIL, and the frame is on its stack.
        let back = unsafe { PyFrame_GetBack(frame) };
        (back != Handle::NONE).then_some(Self(back))
    }

    pub fn release(self) {
        if holds_gil() {
            // SAFETY: the reference is ours.
            unsafe { Py_DecRef(self.0) };
        }
    }

    /// Whether one of the nearest `depth` callers passes a test.
    fn any_caller(depth: usize, test: impl Fn(&Self) -> bool) -> bool {
        let mut next = Self::caller();
        for remaining in (0..depth).rev() {
            let Some(frame) = next.take() else { break };
            let has_passed = test(&frame);
            if !has_passed && remaining > 0 {
                next = Self::back_of(frame.0);
            }
            frame.release();
            if has_passed {
                return true;
            }
        }
        false
    }

    pub fn is_caller(&self) -> bool {
        Self::any_caller(1, |caller| caller == self)
    }

    /// False once its coroutine is suspended or over.
    pub fn is_on_stack(&self) -> bool {
        Self::any_caller(DEEPEST, |caller| caller == self)
    }

    fn is_named(&self, name: &CStr) -> bool {
        // SAFETY: this thread holds the GIL. A frame always has code, and code a name.
        unsafe {
            let code = PyFrame_GetCode(self.0);
            let own = PyObject_GetAttrString(code, c"co_name".as_ptr());
            let is_same =
                own != Handle::NONE && PyUnicode_CompareWithASCIIString(own, name.as_ptr()) == 0;
            Py_DecRef(own);
            Py_DecRef(code);
            is_same
        }
    }
}

/// Whether the timer that is being made is an rclpy `Rate`'s.
pub fn is_making_a_rate() -> bool {
    Frame::any_caller(3, |caller| caller.is_named(c"create_rate"))
}
