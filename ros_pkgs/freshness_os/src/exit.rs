//! A way out of a process whose libraries would hang on their way out.

use std::ffi::{c_int, c_void};

unsafe extern "C" {
    fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
}

extern "C" fn leave(status: c_int, _: *mut c_void) {
    // SAFETY: a null pointer stands for every stream, and `_exit` asks for nothing.
    unsafe {
        libc::fflush(std::ptr::null_mut());
        libc::_exit(status);
    }
}

/// When the process exits, it keeps its status but runs no handler or destructor set up so far.
pub fn skip_exit_handlers() {
    // SAFETY: the handler does not read its argument. Handlers run last to first.
    unsafe { on_exit(leave, std::ptr::null_mut()) };
}
