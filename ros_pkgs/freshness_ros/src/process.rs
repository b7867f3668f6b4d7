//! How each of our executables starts, logs and ends.

use std::fmt::Display;
use std::process::ExitCode;

use freshness_os::Namespace;

use crate::{Error, RosLogger};

/// Logs through a node, unless the program has set up `tracing` for itself.
pub fn log_through(node: &r2r::Node) {
    RosLogger::of(node).install();
}

/// Makes the process's node, from its ROS arguments.
pub fn node(name: &str) -> Result<r2r::Node, Error> {
    node_in(&Namespace::default(), name)
}

/// The same for one of our own nodes, which is under its robot's namespace.
pub fn own_node(name: &str) -> Result<r2r::Node, Error> {
    node_in(&Namespace::of_process_checked().map_err(std::io::Error::other)?, name)
}

fn node_in(namespace: &Namespace, name: &str) -> Result<r2r::Node, Error> {
    // r2r panics on arguments that rcl refuses, after rcl has said why.
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(hook);
    let refused = |_| crate::check(1, || "start ROS".into()).expect_err("1 is a failure");
    let node = r2r::Node::create(context.map_err(refused)??, name, namespace.as_str())?;
    log_through(&node);
    Ok(node)
}

/// Bad input is named, and gives status 2.
pub fn exit_code(result: Result<(), impl Display>) -> ExitCode {
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::from(2)
        }
    }
}
