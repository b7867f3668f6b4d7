//! Marks where a thread begins and ends its sleeps on an rclpy `Rate`.
//!
//! Such a `Rate` is a timer whose callback sets an event, and its timer is gated like any other. But
//! the thread waits for that event without calling rcl. So `Rate.sleep` is wrapped, by
//! `rclpy_rate.py`, once the process makes its first `Rate`.

use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::bypass::warn;
use crate::jobs::{Sleep, loops};
use crate::lookup::real;
use crate::rcl::Handle;

const SOURCE: &str = concat!(include_str!("rclpy_rate.py"), "\nmark_sleeps(before, after)\n\0");
const UNSEEN: &str = "the jobs of a thread that sleeps on a Rate cannot be seen in this Python";
const PY_FILE_INPUT: i32 = 257;
const METH_O: i32 = 8;

/// `PyMethodDef`.
#[repr(C)]
pub struct Method {
    name: *const c_char,
    function: unsafe extern "C" fn(Handle, Handle) -> Handle,
    flags: i32,
    documentation: *const c_char,
}

real! { look_up in Process =>
    PyDict_New() -> Handle = Handle::NONE;
    PyDict_SetItemString(dictionary: Handle, key: *const c_char, value: Handle) -> i32 = -1;
    PyCFunction_NewEx(method: *mut Method, owner: Handle, module: Handle) -> Handle = Handle::NONE;
    PyRun_StringFlags(source: *const c_char, start: i32, globals: Handle, locals: Handle, flags: Handle) -> Handle = Handle::NONE;
    PyLong_AsVoidPtr(number: Handle) -> Handle = Handle::NONE;
    PyBool_FromLong(value: std::ffi::c_long) -> Handle = Handle::NONE;
    PyErr_Clear() -> () = ();
}

/// # Safety
/// This thread holds the GIL.
pub unsafe fn mark_sleeps() {
    // Not a `Once`: Python may run another thread meanwhile, which would wait for it with the GIL.
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    if IS_DONE.swap(true, Ordering::Relaxed) {
        return;
    }
    let missing = look_up().join(", ");
    if !missing.is_empty() {
        return warn(&format!("{UNSEEN}, for want of {missing}"));
    }
    // SAFETY: the caller's promise. What is made here lives as long as the process.
    unsafe {
        let globals = PyDict_New();
        let is_ready = globals != Handle::NONE
            && define(globals, c"before", before_sleep)
            && define(globals, c"after", after_sleep);
        let run = || {
            PyRun_StringFlags(SOURCE.as_ptr().cast(), PY_FILE_INPUT, globals, globals, Handle::NONE)
        };
        if !is_ready || run() == Handle::NONE {
            PyErr_Clear();
            warn(UNSEEN);
        }
    }
}

/// # Safety
/// This thread holds the GIL, and `globals` is a dictionary.
unsafe fn define(
    globals: Handle,
    name: &'static CStr,
    function: unsafe extern "C" fn(Handle, Handle) -> Handle,
) -> bool {
    let method =
        Method { name: name.as_ptr(), function, flags: METH_O, documentation: std::ptr::null() };
    // SAFETY: the caller's promise, and the method is never freed.
    unsafe {
        let function = PyCFunction_NewEx(Box::leak(Box::new(method)), Handle::NONE, Handle::NONE);
        function != Handle::NONE && PyDict_SetItemString(globals, name.as_ptr(), function) == 0
    }
}

unsafe extern "C" fn before_sleep(_: Handle, timer: Handle) -> Handle {
    let now = freshness_os::system_time();
    // SAFETY: Python calls this with the GIL, and with an integer.
    unsafe {
        loops::before_sleep(Sleep::RclpyRate(PyLong_AsVoidPtr(timer)), now);
        PyBool_FromLong(0)
    }
}

unsafe extern "C" fn after_sleep(_: Handle, timer: Handle) -> Handle {
    // SAFETY: as above.
    unsafe {
        loops::after_sleep(Sleep::RclpyRate(PyLong_AsVoidPtr(timer)));
        PyBool_FromLong(0)
    }
}
