//! The real methods of `tf2::BufferCore`, and what we read of their arguments.
//!
//! A method's mangled name includes its arguments' types. So a hook is only ever called by code that
//! has libstdc++'s `std::string`, and a tf2 whose method differs is merely not seen.

use std::ffi::c_void;
use std::sync::atomic::AtomicPtr;

use freshness_time::{Span, Time};

use crate::lookup::{self, Scope, real};
use crate::rcl::Handle;

/// The mangled name of each method. Those that go across time take two times, and a fixed frame.
#[rustfmt::skip]
macro_rules! symbol {
    (set_transform) => { "_ZN3tf210BufferCore12setTransformERKN13geometry_msgs3msg17TransformStamped_ISaIvEEERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEEb" };
    (add_request) => { "_ZN3tf210BufferCore23addTransformableRequestERKSt8functionIFvmRKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEES9_NSt6chrono10time_pointINSA_3_V212system_clockENSA_8durationIlSt5ratioILl1ELl1000000000EEEEEENS_19TransformableResultEEES9_S9_SI_" };
    (can_transform) => { "_ZNK3tf210BufferCore12canTransformERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEES8_RKNSt6chrono10time_pointINS9_3_V212system_clockENS9_8durationIlSt5ratioILl1ELl1000000000EEEEEEPS6_" };
    (can_transform_across_time) => { "_ZNK3tf210BufferCore12canTransformERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEERKNSt6chrono10time_pointINS9_3_V212system_clockENS9_8durationIlSt5ratioILl1ELl1000000000EEEEEES8_SJ_S8_PS6_" };
    (lookup_transform) => { "_ZNK3tf210BufferCore15lookupTransformERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEES8_RKNSt6chrono10time_pointINS9_3_V212system_clockENS9_8durationIlSt5ratioILl1ELl1000000000EEEEEE" };
    (lookup_transform_across_time) => { "_ZNK3tf210BufferCore15lookupTransformERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEERKNSt6chrono10time_pointINS9_3_V212system_clockENS9_8durationIlSt5ratioILl1ELl1000000000EEEEEES8_SJ_S8_" };
    (cancel_request) => { "_ZN3tf210BufferCore26cancelTransformableRequestEm" };
    (clear) => { "_ZN3tf210BufferCore5clearEv" };
    (delete) => { "_ZN3tf210BufferCoreD0Ev" };
    (destroy) => { "_ZN3tf210BufferCoreD1Ev" };
    (destroy_base) => { "_ZN3tf210BufferCoreD2Ev" };
}
pub(crate) use symbol;

/// What `addTransformableRequest` gives in place of a handle.
pub const POSSIBLE_NOW: u64 = 0;
pub const NEVER_POSSIBLE: u64 = u64::MAX;

/// `std::string`.
#[repr(C)]
pub struct Text {
    bytes: *const u8,
    length: usize,
    short_text: [usize; 2],
}

/// The head of `geometry_msgs::msg::TransformStamped`.
#[repr(C)]
pub struct Transform {
    seconds: i32,
    nanoseconds: u32,
    pub parent: Text,
    pub child: Text,
}

impl Text {
    /// tf2 drops a slash at the start of a frame's name.
    pub fn frame(&self) -> &str {
        // SAFETY: only C++ makes one, and a string always points to so many bytes.
        let bytes = unsafe { std::slice::from_raw_parts(self.bytes, self.length) };
        let name = std::str::from_utf8(bytes).unwrap_or_default();
        name.strip_prefix('/').unwrap_or(name)
    }
}

impl Transform {
    pub fn stamp(&self) -> Time {
        Time::ZERO + Span::secs(self.seconds.into()) + Span::nanos(self.nanoseconds.into())
    }
}

/// Where tf2 is loaded later, each method is looked up at its first call.
pub fn look_up_if_loaded() {
    if lookup::exists(Scope::Library(c"libtf2.so"), concat!(symbol!(clear), "\0")) {
        methods();
        lookups();
    }
}

real! { methods in Anywhere(c"libtf2.so") =>
    set_transform[symbol!(set_transform)](buffer: Handle, transform: &Transform, authority: Handle, is_static: bool) -> bool = false;
    can_transform[symbol!(can_transform)](buffer: Handle, target: &Text, source: &Text, time: &i64, error: Handle) -> bool = false;
    can_transform_across_time[symbol!(can_transform_across_time)](buffer: Handle, target: &Text, target_time: &i64, source: &Text, source_time: &i64, fixed: &Text, error: Handle) -> bool = false;
    add_request[symbol!(add_request)](buffer: Handle, callback: Handle, target: &Text, source: &Text, time: i64) -> u64 = NEVER_POSSIBLE;
    cancel_request[symbol!(cancel_request)](buffer: Handle, request: u64) -> () = ();
    clear[symbol!(clear)](buffer: Handle) -> () = ();
    delete[symbol!(delete)](buffer: Handle) -> () = ();
    destroy[symbol!(destroy)](buffer: Handle) -> () = ();
    destroy_base[symbol!(destroy_base)](buffer: Handle) -> () = ();
}

/// `lookupTransform` builds its result [in place](crate::trampoline), so only its addresses are of use:
/// the one with a single time, and the one with a fixed frame.
pub fn lookups() -> [Handle; 2] {
    static ADDRESSES: [AtomicPtr<c_void>; 2] = [const { AtomicPtr::new(std::ptr::null_mut()) }; 2];
    const NAMES: [&str; 2] = [
        concat!(symbol!(lookup_transform), "\0"),
        concat!(symbol!(lookup_transform_across_time), "\0"),
    ];
    let scope = Scope::Anywhere(c"libtf2.so");
    [0, 1].map(|form| Handle::of(lookup::find(&ADDRESSES[form], scope, NAMES[form])))
}
