//! The real functions of rcl, tracetools, rclcpp and the C library.
//!
//! Their structures are opaque to us, but for the few below. Client libraries read those directly,
//! and they have been the same since Humble.

use std::ffi::{CStr, c_char};

use freshness_time::{Span, Time};
use freshness_wire::Receipt;

use crate::lookup::{self, Scope, real};

/// The address of an rcl object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Handle(usize);

pub type Code = i32;
pub const OK: Code = 0;
pub const ERROR: Code = 1;
pub const TIMEOUT: Code = 2;
pub const TAKE_FAILED: Code = 401;
pub const ROS_TIME: i32 = 1;

/// The head of `rmw_message_info_t`.
#[repr(C)]
pub struct MessageInfo {
    source_timestamp: i64,
    received_timestamp: i64,
    sequence_numbers: [u64; 2],
    implementation: *const c_char,
    publisher_gid: [u8; 16],
}

pub const MESSAGE_INFO_WORDS: usize = 32;
/// Room for the whole of it.
pub type MessageInfoBuffer = [i64; MESSAGE_INFO_WORDS];

/// `rmw_request_id_t`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RequestId {
    writer: [u8; 16],
    pub sequence: i64,
}

/// `rmw_service_info_t`.
#[derive(Default)]
#[repr(C)]
pub struct ServiceInfo {
    pub source_timestamp: i64,
    pub received_timestamp: i64,
    pub request: RequestId,
}

/// The head of `rmw_qos_profile_t`.
#[repr(C)]
pub struct Qos {
    history: i32,
    depth: usize,
}

/// `rcutils_allocator_t`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Allocator([usize; 5]);

/// `rcl_serialized_message_t`.
#[repr(C)]
pub struct SerializedMessage {
    pub bytes: *mut u8,
    pub length: usize,
    pub capacity: usize,
    allocator: Allocator,
}

/// A third argument is passed on as it came, in case a later rcl has one.
pub type TimerCallback = unsafe extern "C-unwind" fn(Handle, i64, usize);

/// `rcl_event_callback_t`: its user's data, and how many messages have come.
pub type EventCallback = unsafe extern "C-unwind" fn(Handle, usize);

/// `rmw_gid_t`, with room for any distribution's.
#[derive(Default)]
#[repr(C)]
pub struct Gid {
    implementation: usize,
    data: [u8; 32],
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Entities {
    pub first: *mut Handle,
    pub count: usize,
}

/// The head of `rcl_wait_set_t`: subscriptions, guard conditions, timers, clients, services, events.
pub type WaitSet = [Entities; ENTITY_KINDS];
pub const ENTITY_KINDS: usize = 6;
pub const SUBSCRIPTIONS: usize = 0;
pub const TIMERS: usize = 2;

impl Handle {
    pub const NONE: Self = Self(0);

    pub fn of<T>(object: *mut T) -> Self {
        Self(object.expose_provenance())
    }

    pub fn address(self) -> u64 {
        self.0 as u64
    }

    pub fn pointer<T>(self) -> *mut T {
        std::ptr::with_exposed_provenance_mut(self.0)
    }
}

// Each group is what one feature needs, and `features` says what is lost without it.

real! { for_nodes in Library(c"librcl.so") =>
    rcl_node_init(node: Handle, name: Handle, namespace: Handle, context: Handle, options: Handle) -> Code = ERROR;
    rcl_shutdown(context: Handle) -> Code = ERROR;
    rcl_node_fini(node: Handle) -> Code = ERROR;
    rcl_node_get_fully_qualified_name(node: Handle) -> *const c_char = std::ptr::null();

    rcl_clock_init(kind: i32, clock: Handle, allocator: Handle) -> Code = ERROR;
    rcl_clock_fini(clock: Handle) -> Code = ERROR;
    rcl_clock_get_now(clock: Handle, now: *mut i64) -> Code = ERROR;
    rcl_enable_ros_time_override(clock: Handle) -> Code = ERROR;
    rcl_disable_ros_time_override(clock: Handle) -> Code = ERROR;
    rcl_set_ros_time_override(clock: Handle, time: i64) -> Code = ERROR;

    rcl_publisher_init(publisher: Handle, node: Handle, type_support: Handle, topic: Handle, options: Handle) -> Code = ERROR;
    rcl_publisher_fini(publisher: Handle, node: Handle) -> Code = ERROR;
    rcl_publisher_get_topic_name(publisher: Handle) -> *const c_char = std::ptr::null();
    rcl_publish(publisher: Handle, message: Handle, allocation: Handle) -> Code = ERROR;

    rcl_subscription_init(subscription: Handle, node: Handle, type_support: Handle, topic: Handle, options: Handle) -> Code = ERROR;
    rcl_subscription_fini(subscription: Handle, node: Handle) -> Code = ERROR;
    rcl_subscription_get_topic_name(subscription: Handle) -> *const c_char = std::ptr::null();
    rcl_take(subscription: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code = ERROR;

    rcl_trigger_guard_condition(guard_condition: Handle) -> Code = ERROR;
}

real! { for_publisher_ids in Library(c"librcl.so") =>
    rcl_publisher_get_rmw_handle(publisher: Handle) -> Handle = Handle::NONE;
    rmw_get_gid_for_publisher(publisher: Handle, gid: *mut Gid) -> Code = ERROR;
}

real! { for_polled_inputs in Library(c"librcl.so") =>
    rcl_subscription_set_on_new_message_callback(subscription: Handle, callback: Option<EventCallback>, data: Handle) -> Code = ERROR;
}

real! { for_holding_messages in Library(c"librcl.so") =>
    rcl_subscription_get_actual_qos(subscription: Handle) -> *const Qos = std::ptr::null();
    rcl_subscription_get_publisher_count(subscription: Handle, count: *mut usize) -> Code = ERROR;
    rcl_take_serialized_message(subscription: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code = ERROR;
    rmw_deserialize(from: *const SerializedMessage, type_support: Handle, into: Handle) -> Code = ERROR;
    rcutils_get_default_allocator() -> Allocator = Allocator::default();
    rcutils_uint8_array_init(array: *mut SerializedMessage, capacity: usize, allocator: *const Allocator) -> Code = ERROR;
    rcutils_uint8_array_resize(array: *mut SerializedMessage, capacity: usize) -> Code = ERROR;
    rcutils_uint8_array_fini(array: *mut SerializedMessage) -> Code = ERROR;
    rcutils_reset_error() -> () = ();
}

real! { for_following_timers in Library(c"librcl.so") =>
    rcl_timer_call(timer: Handle) -> Code = ERROR;
    rcl_timer_fini(timer: Handle) -> Code = ERROR;
    rcl_timer_clock(timer: Handle, clock: *mut Handle) -> Code = ERROR;
    rcl_timer_is_canceled(timer: Handle, is_canceled: *mut bool) -> Code = ERROR;
    rcl_timer_get_period(timer: Handle, period: *mut i64) -> Code = ERROR;
    rcl_timer_get_time_until_next_call(timer: Handle, time: *mut i64) -> Code = ERROR;
    rcl_timer_get_callback(timer: Handle) -> Option<TimerCallback> = None;
    rcl_timer_exchange_callback(timer: Handle, new: Option<TimerCallback>) -> Option<TimerCallback> = None;
}

real! { for_moving_timers in Library(c"librcl.so") =>
    rcl_timer_exchange_period(timer: Handle, new: i64, old: *mut i64) -> Code = ERROR;
    rcl_timer_is_ready(timer: Handle, is_ready: *mut bool) -> Code = ERROR;
    rcl_timer_cancel(timer: Handle) -> Code = ERROR;
    rcl_timer_reset(timer: Handle) -> Code = ERROR;
}

real! { for_waiting in Library(c"librcl.so") =>
    rcl_wait(set: *mut WaitSet, timeout: i64) -> Code = ERROR;
    rcl_wait_set_clear(set: *mut WaitSet) -> Code = ERROR;
    rcl_wait_set_add_subscription(set: *mut WaitSet, subscription: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_guard_condition(set: *mut WaitSet, guard_condition: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_timer(set: *mut WaitSet, timer: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_client(set: *mut WaitSet, client: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_service(set: *mut WaitSet, service: Handle, index: *mut usize) -> Code = ERROR;
    rcl_wait_set_add_event(set: *mut WaitSet, event: Handle, index: *mut usize) -> Code = ERROR;
}

real! { for_services in Library(c"librcl.so") =>
    rcl_service_init(service: Handle, node: Handle, type_support: Handle, name: Handle, options: Handle) -> Code = ERROR;
    rcl_service_fini(service: Handle, node: Handle) -> Code = ERROR;
    rcl_service_get_service_name(service: Handle) -> *const c_char = std::ptr::null();
    rcl_client_init(client: Handle, node: Handle, type_support: Handle, name: Handle, options: Handle) -> Code = ERROR;
    rcl_client_fini(client: Handle, node: Handle) -> Code = ERROR;
    rcl_client_get_service_name(client: Handle) -> *const c_char = std::ptr::null();
    rcl_send_request(client: Handle, request: Handle, sequence: *mut i64) -> Code = ERROR;
    rcl_take_response_with_info(client: Handle, info: *mut ServiceInfo, reply: Handle) -> Code = ERROR;
}

// We never call these on our own account. Where one is absent, so are its callers.
real! { only_passed_on in Library(c"librcl.so") =>
    rcl_publish_serialized_message(publisher: Handle, message: Handle, allocation: Handle) -> Code = ERROR;
    rcl_publish_loaned_message(publisher: Handle, message: Handle, allocation: Handle) -> Code = ERROR;
    rcl_take_loaned_message(subscription: Handle, message: Handle, info: *mut MessageInfo, allocation: Handle) -> Code = ERROR;
    rcl_take_response(client: Handle, request: *mut RequestId, reply: Handle) -> Code = ERROR;
    rcl_timer_init(timer: Handle, clock: Handle, context: Handle, period: i64, callback: Handle, allocator: Allocator) -> Code = ERROR;
    rcl_timer_init2(timer: Handle, clock: Handle, context: Handle, period: i64, callback: Handle, allocator: Allocator, autostart: bool) -> Code = ERROR;
    rcl_timer_call_with_info(timer: Handle, info: Handle) -> Code = ERROR;
}

real! { tracepoints in Library(c"libtracetools.so") =>
    ros_trace_callback_start(callback: Handle, is_intra_process: bool) -> () = ();
    ros_trace_callback_end(callback: Handle) -> () = ();
    ros_trace_rclcpp_subscription_init(of_rcl: Handle, of_rclcpp: Handle) -> () = ();
    ros_trace_rclcpp_subscription_callback_added(subscription: Handle, callback: Handle) -> () = ();
    ros_trace_rclcpp_buffer_to_ipb(buffer: Handle, wrapper: Handle) -> () = ();
    ros_trace_rclcpp_ipb_to_subscription(wrapper: Handle, subscription: Handle) -> () = ();
    ros_trace_rclcpp_intra_publish(publisher: Handle, message: Handle) -> () = ();
    ros_trace_rclcpp_ring_buffer_enqueue(buffer: Handle, slot: u64, size: u64, has_overwritten: bool) -> () = ();
    ros_trace_rclcpp_ring_buffer_dequeue(buffer: Handle, slot: u64, size: u64) -> () = ();
    ros_trace_rclcpp_timer_callback_added(timer: Handle, callback: Handle) -> () = ();
    ros_trace_rclcpp_timer_link_node(timer: Handle, node: Handle) -> () = ();
}

/// Whether the process has `rclcpp::ok`, as every release of rclcpp does.
pub fn has_rclcpp() -> bool {
    let scope = Scope::Library(c"librclcpp.so");
    lookup::exists(scope, "_ZN6rclcpp2okESt10shared_ptrINS_7ContextEE\0")
}

// `rclcpp::Rate`'s `sleep`, `reset` and `period`. `WallRate` inherits them.
real! { for_rclcpp_rates in Library(c"librclcpp.so") =>
    _ZN6rclcpp4Rate5sleepEv(rate: Handle) -> bool = false;
    _ZN6rclcpp4Rate5resetEv(rate: Handle) -> () = ();
    _ZNK6rclcpp4Rate6periodEv(rate: Handle) -> i64 = 0;
}

// `rclcpp::Rate::get_type`. Without it, a `Rate` is taken to be on a wall clock.
real! { rate_clocks in Library(c"librclcpp.so") =>
    _ZNK6rclcpp4Rate8get_typeEv(rate: Handle) -> i32 = 0;
}

real! { sleeps in Next =>
    nanosleep(length: *const libc::timespec, left: Handle) -> i32 = -1;
    clock_nanosleep(clock: libc::clockid_t, flags: i32, time: *const libc::timespec, left: Handle) -> i32 = libc::ENOSYS;
    usleep(microseconds: u32) -> i32 = -1;
    sleep(seconds: u32) -> u32 = 0;
    select(count: i32, reading: Handle, writing: Handle, failing: Handle, timeout: *mut libc::timeval) -> i32 = -1;
}

/// In the order of [`WaitSet`].
pub const ADD_TO_WAIT_SET: [unsafe fn(*mut WaitSet, Handle, *mut usize) -> Code; ENTITY_KINDS] = [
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
    let code = unsafe { get(object, &mut value) };
    (code == OK).then_some(value)
}

/// # Safety
/// The clock is initialised.
pub unsafe fn time_of(clock: Handle) -> Option<Time> {
    // SAFETY: the caller's promise.
    unsafe { property(clock, rcl_clock_get_now) }.map(Time::from_nanos)
}

/// # Safety
/// The subscription is initialised.
pub unsafe fn publisher_count(subscription: Handle) -> Option<usize> {
    // SAFETY: the caller's promise.
    unsafe { property(subscription, rcl_subscription_get_publisher_count) }
}

/// The id that its messages carry, or 0.
///
/// # Safety
/// The publisher is initialised.
pub unsafe fn id_of(publisher: Handle) -> u64 {
    // SAFETY: the caller's promise, and rcl gives its middleware's publisher.
    let gid =
        unsafe { property(rcl_publisher_get_rmw_handle(publisher), rmw_get_gid_for_publisher) };
    gid.map_or(0, |gid| freshness_wire::publisher_id(&gid.data))
}

/// How many messages a subscription's queue holds.
///
/// # Safety
/// The subscription is initialised.
pub unsafe fn depth_of(subscription: Handle) -> usize {
    const KEEP_LAST: i32 = 1;
    // SAFETY: the caller's promise; rcl gives null or a profile that the subscription owns.
    let qos = unsafe { rcl_subscription_get_actual_qos(subscription).as_ref() };
    qos.filter(|qos| qos.history == KEEP_LAST).map_or(usize::MAX, |qos| qos.depth.max(1))
}

/// Gives the receipt of the message that `take` takes, or else rcl's code.
///
/// # Safety
/// `take` fills in `info` if it succeeds.
pub unsafe fn timed_take(
    info: *const MessageInfo,
    take: impl FnOnce() -> Code,
) -> Result<Receipt, Code> {
    let began = freshness_os::system_time();
    let code = take();
    if code != OK {
        return Err(code);
    }
    // SAFETY: the caller's promise.
    let info = unsafe { &*info };
    let take = began..freshness_os::system_time();
    Ok(Receipt::checked(info.source_timestamp, info.received_timestamp, &info.publisher_gid, take))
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
    /// The timer is one that the executor is calling or waiting on.
    pub unsafe fn of(timer: Handle) -> Option<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            if property(timer, rcl_timer_is_canceled)? {
                return None;
            }
            Some(Self {
                clock: property(timer, rcl_timer_clock)?,
                period: Span::nanos(property(timer, rcl_timer_get_period)?),
                remaining: Span::nanos(property(timer, rcl_timer_get_time_until_next_call)?),
            })
        }
    }
}
