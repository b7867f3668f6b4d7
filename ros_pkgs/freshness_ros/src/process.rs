//! How each of our executables starts, logs and ends.

use std::fmt::{Debug, Display};
use std::process::ExitCode;

use r2r::LogSeverity;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::Error;

/// Sends `tracing` events to the ROS logger, and so to the console and `/rosout`.
struct RosLogger(String);

impl<S: Subscriber> Layer<S> for RosLogger {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| text += &format!("{value:?}"));
        let site = event.metadata();
        let severity = match *site.level() {
            Level::ERROR => LogSeverity::Error,
            Level::WARN => LogSeverity::Warn,
            Level::INFO => LogSeverity::Info,
            _ => LogSeverity::Debug,
        };
        // r2r panics on a NUL.
        let text = text.replace('\0', "");
        r2r::log(&text, &self.0, site.file().unwrap_or(""), site.line().unwrap_or(0), severity);
    }
}

/// Logs through a node, unless the program has set up `tracing` for itself.
pub fn log_through(node: &r2r::Node) {
    let logger = tracing_subscriber::registry().with(RosLogger(node.logger().to_owned()));
    tracing::subscriber::set_global_default(logger).ok();
}

/// Makes the process's node, from its ROS arguments.
pub fn node(name: &str) -> Result<r2r::Node, Error> {
    // r2r panics on arguments that rcl refuses, after rcl has said why.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(hook);
    let refused = |_| crate::check(1, || "start ROS".into()).expect_err("1 is a failure");
    let node = r2r::Node::create(context.map_err(refused)??, name, "")?;
    log_through(&node);
    Ok(node)
}

/// Bad input is named, and gives status 2.
pub fn exit_code(result: Result<(), impl Display>) -> ExitCode {
    result
        .inspect_err(|error| eprintln!("error: {error:#}"))
        .map_or(ExitCode::from(2), |()| ExitCode::SUCCESS)
}
