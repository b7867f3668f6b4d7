//! One node on an injected clock, in whole milliseconds.

mod brake;
mod late_input;
mod records;
mod schedules;
mod subscriptions;
mod timers;
mod warnings;
