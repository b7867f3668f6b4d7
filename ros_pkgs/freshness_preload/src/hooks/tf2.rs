//! Hooks on `tf2::BufferCore`, which keeps the transforms of tf2_ros in C++ and in Python.

use freshness_time::Time;

use crate::jobs::{filters, transforms};
use crate::lock_log::paused;
use crate::rcl::Handle;
use crate::registry::{Question, with_registry};
use crate::tf2::{self, Text, Transform, symbol};
use crate::trampoline::{call_in_place, hook_in_place};

/// As `hooks!`, for functions whose symbols are mangled.
macro_rules! methods {
    ($(#[symbol = $symbol:expr] fn $name:ident($($argument:ident: $type:ty),* $(,)?) $(-> $output:ty)? $body:block)*) => {$(
        #[unsafe(export_name = $symbol)]
        unsafe extern "C-unwind" fn $name($($argument: $type),*) $(-> $output)? {
            // SAFETY: the caller keeps the real method's contract, so its objects are valid here.
            unsafe { $body }
        }
    )*};
}

fn question<'a>(buffer: Handle, target: &'a Text, source: &'a Text, time: i64) -> Question<'a> {
    Question {
        buffer,
        target: target.frame(),
        source: source.frame(),
        time: Time::from_nanos(time),
    }
}

fn address<T>(argument: &T) -> Handle {
    Handle::of(std::ptr::from_ref(argument).cast_mut())
}

fn forget(buffer: Handle) {
    with_registry(|registry| registry.forget_tf_buffer(buffer));
}

// `lookupTransform` throws if it fails, and so nothing is noted then.
hook_in_place!(
    #[symbol = symbol!(lookup_transform)]
    fn lookup_transform(result: Handle, buffer: Handle, target: &Text, source: &Text, time: &i64) {
        let none = Handle::NONE;
        let arguments = [buffer, address(target), address(source), address(time), none, none];
        paused(|| call_in_place(tf2::lookups()[0], result, arguments));
        let question = question(buffer, target, source, *time);
        filters::after_lookup(question);
        transforms::after_lookup(&[question]);
    }
);

hook_in_place!(
    #[symbol = symbol!(lookup_transform_across_time)]
    fn lookup_transform_across_time(
        result: Handle,
        buffer: Handle,
        target: &Text,
        target_time: &i64,
        source: &Text,
        source_time: &i64,
        fixed: &Text,
    ) {
        let arguments = [
            buffer,
            address(target),
            address(target_time),
            address(source),
            address(source_time),
            address(fixed),
        ];
        paused(|| call_in_place(tf2::lookups()[1], result, arguments));
        transforms::after_lookup(&[
            question(buffer, fixed, source, *source_time),
            question(buffer, target, fixed, *target_time),
        ]);
    }
);

methods!(
    #[symbol = symbol!(set_transform)]
    fn set_transform(
        buffer: Handle,
        transform: &Transform,
        authority: Handle,
        is_static: bool,
    ) -> bool {
        transforms::set(buffer, transform, is_static, || {
            tf2::set_transform(buffer, transform, authority, is_static)
        })
    }

    #[symbol = symbol!(can_transform)]
    fn can_transform(
        buffer: Handle,
        target: &Text,
        source: &Text,
        time: &i64,
        error: Handle,
    ) -> bool {
        transforms::ask(&[question(buffer, target, source, *time)], || {
            tf2::can_transform(buffer, target, source, time, error)
        })
    }

    #[symbol = symbol!(can_transform_across_time)]
    fn can_transform_across_time(
        buffer: Handle,
        target: &Text,
        target_time: &i64,
        source: &Text,
        source_time: &i64,
        fixed: &Text,
        error: Handle,
    ) -> bool {
        let questions = [
            question(buffer, fixed, source, *source_time),
            question(buffer, target, fixed, *target_time),
        ];
        transforms::ask(&questions, || {
            tf2::can_transform_across_time(
                buffer,
                target,
                target_time,
                source,
                source_time,
                fixed,
                error,
            )
        })
    }

    #[symbol = symbol!(add_request)]
    fn add_request(
        buffer: Handle,
        callback: Handle,
        target: &Text,
        source: &Text,
        time: i64,
    ) -> u64 {
        let request = paused(|| tf2::add_request(buffer, callback, target, source, time));
        let question = question(buffer, target, source, time);
        match request {
            tf2::POSSIBLE_NOW => transforms::after_lookup(&[question]),
            tf2::NEVER_POSSIBLE => {}
            _ => filters::after_request(question, request),
        }
        request
    }

    #[symbol = symbol!(cancel_request)]
    fn cancel_request(buffer: Handle, request: u64) {
        with_registry(|registry| registry.held_back.cancel(buffer, request));
        paused(|| tf2::cancel_request(buffer, request));
    }

    #[symbol = symbol!(clear)]
    fn clear(buffer: Handle) {
        with_registry(|registry| registry.tf_buffers.get_mut(&buffer).map(|known| known.clear()));
        paused(|| tf2::clear(buffer));
    }
);

// The destructor has three forms. Another buffer may get the address.
methods!(
    #[symbol = symbol!(delete)]
    fn delete(buffer: Handle) {
        forget(buffer);
        tf2::delete(buffer);
    }

    #[symbol = symbol!(destroy)]
    fn destroy(buffer: Handle) {
        forget(buffer);
        tf2::destroy(buffer);
    }

    #[symbol = symbol!(destroy_base)]
    fn destroy_base(buffer: Handle) {
        forget(buffer);
        tf2::destroy_base(buffer);
    }
);
