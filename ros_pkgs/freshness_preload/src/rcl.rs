//! The real functions of rcl and tracetools.
//!
//! Their structures are opaque to us, but for the heads of two. Client libraries read those
//! directly, and they have been the same since Foxy.

use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::{AtomicPtr, Ordering};

use freshness_time::{Span, Time};

/// The address of an rcl object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Handle(usize);

pub type Code = i32;
pub const OK: Code = 0;
const ERROR: Code = 1;
pub const TIMEOUT: Code = 2;
pub const ROS_TIME: i32 = 1;

/// The head of `rmw_message_info_t`, with room for the rest of it.
#[repr(C)]
pub struct MessageInfo {
    pub source_timestamp: i64,
    pub received_timestamp: i64,
}
pub type MessageInfoBuffer = [i64; 64];

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Entities {
    pub first: *mut Handle,
    pub count: usize,
}

/// The head of `rcl_wait_set_t`: subscriptions, guard conditions, timers, clients, services, events.
pub type WaitSet = [Entities; 6];
pub const SUBSCRIPTIONS: usize = 0;
pub const TIMERS: usize = 2;
pub const EVENTS: usize = 5;

impl Handle {
    pub const NONE: Self = Self(0);
}

/// rclpy loads rcl with local scope, where `RTLD_NEXT` does not look.
fn find(cache: &AtomicPtr<c_void>, library: &CStr, name: &str) -> *mut c_void {
    let mut address = cache.load(Ordering::Relaxed);
    if address.is_null() {
        // SAFETY: both strings end in a NUL, and RTLD_NOLOAD runs no new code.
        address = unsafe {
            let loaded = libc::dlopen(library.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            libc::dlsym(
                if loaded.is_null() { libc::RTLD_NEXT } else { loaded },
                name.as_ptr().cast(),
            )
        };
        cache.store(address, Ordering::Relaxed);
    }
    address
}

macro_rules! real {
    ($library:expr => $($name:ident($($argument:ident: $type:ty),*) -> $output:ty = $absent:expr;)*) => {$(
        pub unsafe fn $name($($argument: $type),*) -> $output {
            type Function = unsafe extern "C-unwind" fn($($type),*) -> $output;
            static ADDRESS: AtomicPtr<c_void> = AtomicPtr::new(std::ptr::null_mut());
            let address = find(&ADDRESS, $library, concat!(stringify!($name), "\0"));
            // SAFETY: this is the function's signature, and the caller keeps its contract.
            unsafe {
                let function = std::mem::transmute::<*mut c_void, Option<Function>>(address);
                function.map_or($absent, |function| function($($argument),*))
            }
        }
    )*};
}

real! { c"librcl.so" =>
    rcl_node_init(node: Handle, name: Handle, namespace: Handle, context: Handle, options: Handle) -> Code = ERROR;
    rcl_node_fini(node: Handle) -> Code = ERROR;
    rcl_node_get_fully_qualified_name(node: Handle) -> *const c_char = std::ptr::null();

    rcl_clock_init(kind: i32, clock: Handle, allocator: Handle) -> Code = ERROR;
    rcl_clock_fini(clock: Handle) -> Code = ERROR;
    rcl_clock_get_now(clock: Handle, now: *mut i64) -> Code = ERROR;
    rcl_enable_ros_time_override(clock: Handle) -> Code = ERROR;
    rcl_disable_ros_time_override(clock: Handle) -> Code = ERROR;
    rcl_set_ros_time_override(clock: Handle, time: i64) -> Code = ERROR;

    rcl_publisher_init(it: Handle, node: Handle, kind: Handle, topic: Handle, options: Handle) -> Code = ERROR;
    rcl_publisher_fini(it: Handle, node: Handle) -> Code = ERROR;
    rcl_publisher_get_topic_name(it: Handle) -> *const c_char = std::ptr::null();
    rcl_publish(it: Handle, message: Handle, allocation: Handle) -> Code = ERROR;
    rcl_publish_serialized_message(it: Handle, message: Handle, allocation: Handle) -> Code = ERROR;
    rcl_publish_loaned_message(it: Handle, message: Handle, allocation: Handle) -> Code = ERROR;

    rcl_subscription_init(it: Handle, node: Handle, kind: Handle, topic: Handle, options: Handle) -> Code = ERROR;
    rcl_subscription_fini(it: Handle, node: Handle) -> Code = ERROR;
    rcl_subscription_get_topic_name(it: Handle) -> *const c_char = std::ptr::null();
    rcl_subscription_event_init(it: Handle, subscription: Handle, kind: i32) -> Code = ERROR;
    rcl_event_fini(it: Handle) -> Code = ERROR;
    rcl_take(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code = ERROR;
    rcl_take_serialized_message(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code = ERROR;
    rcl_take_loaned_message(it: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code = ERROR;

    rcl_timer_fini(it: Handle) -> Code = ERROR;
    rcl_timer_call(it: Handle) -> Code = ERROR;
    rcl_timer_call_with_info(it: Handle, info: Handle) -> Code = ERROR;
    rcl_timer_cancel(it: Handle) -> Code = ERROR;
    rcl_timer_reset(it: Handle) -> Code = ERROR;
    rcl_timer_clock(it: Handle, clock: *mut Handle) -> Code = ERROR;
    rcl_timer_is_ready(it: Handle, is_ready: *mut bool) -> Code = ERROR;
    rcl_timer_is_canceled(it: Handle, is_canceled: *mut bool) -> Code = ERROR;
    rcl_timer_get_period(it: Handle, period: *mut i64) -> Code = ERROR;
    rcl_timer_exchange_period(it: Handle, new: i64, old: *mut i64) -> Code = ERROR;
    rcl_timer_get_time_until_next_call(it: Handle, time: *mut i64) -> Code = ERROR;

    rcl_trigger_guard_condition(it: Handle) -> Code = ERROR;
    rcl_wait(set: *mut WaitSet, timeout: i64) -> Code = ERROR;
    rcl_wait_set_clear(set: *mut WaitSet) -> Code = ERROR;
    rcl_wait_set_add_subscription(set: *mut WaitSet, it: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_guard_condition(set: *mut WaitSet, it: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_timer(set: *mut WaitSet, it: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_client(set: *mut WaitSet, it: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_service(set: *mut WaitSet, it: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_event(set: *mut WaitSet, it: Handle, index: *mut usize) -> Code = ERROR;
}

real! { c"libtracetools.so" =>
    ros_trace_callback_start(callback: Handle, is_intra_process: bool) -> () = ();
    ros_trace_callback_end(callback: Handle) -> () = ();
    ros_trace_rclcpp_timer_callback_added(timer: Handle, callback: Handle) -> () = ();
    ros_trace_rclcpp_timer_link_node(timer: Handle, node: Handle) -> () = ();
}

/// In the order of [`WaitSet`].
pub const ADD_TO_WAIT_SET: [unsafe fn(*mut WaitSet, Handle, *mut usize) -> Code; 6] = [
    rcl_wait_set_add_subscription,
    rcl_wait_set_add_guard_condition,
    rcl_wait_set_add_timer,
    rcl_wait_set_add_client,
    rcl_wait_set_add_service,
    rcl_wait_set_add_event,
];

/// # Safety
/// `get` takes this kind of object, which is initialised.
pub unsafe fn name_of(object: Handle, get: unsafe fn(Handle) -> *const c_char) -> Option<String> {
    // SAFETY: the caller's promise; rcl gives null or a string that the object owns.
    unsafe { Some(CStr::from_ptr(get(object).as_ref()?).to_string_lossy().into_owned()) }
}

/// # Safety
/// `get` takes this kind of object, which is initialised.
unsafe fn property<T: Default>(
    object: Handle,
    get: unsafe fn(Handle, *mut T) -> Code,
) -> Option<T> {
    let mut value = T::default();
    // SAFETY: the caller's promise, and the pointer is to a live value.
    (unsafe { get(object, &mut value) } == OK).then_some(value)
}

/// # Safety
/// The clock is initialised.
pub unsafe fn time_of(clock: Handle) -> Option<Time> {
    // SAFETY: the caller's promise.
    unsafe { property(clock, rcl_clock_get_now) }.map(Time::from_nanos)
}

/// What a timer that is not cancelled says of itself.
#[derive(Clone, Copy)]
pub struct TimerState {
    pub clock: Handle,
    pub period: Span,
    /// Negative once it is due.
    pub remaining: Span,
}

impl TimerState {
    /// # Safety
    /// The timer is one that the host is calling or waiting on.
    pub unsafe fn of(timer: Handle) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            property(timer, rcl_timer_is_canceled).filter(|is_canceled| !is_canceled)?;
            Some(Self {
                clock: property(timer, rcl_timer_clock)?,
                period: Span::nanos(property(timer, rcl_timer_get_period)?),
                remaining: Span::nanos(property(timer, rcl_timer_get_time_until_next_call)?),
            })
        }
    }
}
