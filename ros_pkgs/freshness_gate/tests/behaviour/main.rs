//! One node on an injected clock, in whole milliseconds.

mod brake;
mod clocks;
mod devices;
mod estimates;
mod inside;
mod late_input;
mod loops;
mod records;
mod schedules;
mod subscriptions;
mod timers;
mod warnings;
