//! Sends `tracing` events to the ROS logger, and so to the console and `/rosout`.

use std::fmt::{Debug, Write};

use r2r::LogSeverity;
use tracing::field::Field;
use tracing::subscriber::NoSubscriber;
use tracing::{Dispatch, Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// The logger of one node.
#[derive(Clone)]
pub struct RosLogger(String);

impl RosLogger {
    /// It logs nothing until it is installed or used.
    pub fn of(node: &r2r::Node) -> Self {
        Self(node.logger().to_owned())
    }

    /// For the whole process, unless the program has set up `tracing` for itself.
    pub(crate) fn install(self) {
        tracing::dispatcher::set_global_default(self.into_dispatch()).ok();
    }

    /// For `work` alone, on the same condition. A library must install nothing.
    pub fn unless_set_up<R>(&self, work: impl FnOnce() -> R) -> R {
        if tracing::dispatcher::get_default(|current| current.is::<NoSubscriber>()) {
            tracing::dispatcher::with_default(&self.clone().into_dispatch(), work)
        } else {
            work()
        }
    }

    fn into_dispatch(self) -> Dispatch {
        tracing_subscriber::registry().with(self).into()
    }
}

/// The message, and then each other field as `name=value`.
fn line(event: &Event<'_>) -> String {
    let (mut message, mut fields) = (String::new(), String::new());
    event.record(&mut |field: &Field, value: &dyn Debug| {
        match field.name() {
            "message" => write!(message, "{value:?}").ok(),
            name => write!(fields, " {name}={value:?}").ok(),
        };
    });
    // r2r panics on a NUL.
    (message + &fields).trim_start().replace('\0', "")
}

impl<S: Subscriber> Layer<S> for RosLogger {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let site = event.metadata();
        let severity = match *site.level() {
            Level::ERROR => LogSeverity::Error,
            Level::WARN => LogSeverity::Warn,
            Level::INFO => LogSeverity::Info,
            _ => LogSeverity::Debug,
        };
        let (file, number) = (site.file().unwrap_or(""), site.line().unwrap_or(0));
        r2r::log(&line(event), &self.0, file, number, severity);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Sender, channel};

    use super::*;

    struct Lines(Sender<String>);

    impl<S: Subscriber> Layer<S> for Lines {
        fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
            self.0.send(line(event)).unwrap();
        }
    }

    #[test]
    fn fields_keep_their_names_and_a_programs_own_subscriber_gets_our_events() {
        let (sender, lines) = channel();
        tracing::subscriber::with_default(
            tracing_subscriber::registry().with(Lines(sender)),
            || {
                let ours = RosLogger("unused".into());
                ours.unless_set_up(|| tracing::warn!(speed = 3.5, wheel = "left", "slip {}", 2));
            },
        );
        assert_eq!(lines.try_recv().unwrap(), r#"slip 2 speed=3.5 wheel="left""#);
    }
}
