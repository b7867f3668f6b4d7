//! The executor leaves `tracing` to the program.

use std::process::Command;

use freshness_executor::Executor;
use tracing::subscriber::NoSubscriber;

const RANGE: &str = "ROS_AUTOMATIC_DISCOVERY_RANGE";

#[test]
fn a_program_can_install_its_subscriber_after_making_an_executor() {
    // It runs itself again, so that its node meets no other.
    if std::env::var(RANGE).as_deref() != Ok("OFF") {
        let mut again = Command::new(std::env::current_exe().unwrap());
        again.env(RANGE, "OFF").env("ROS_LOG_DIR", env!("CARGO_TARGET_TMPDIR"));
        return assert!(again.status().unwrap().success());
    }
    let node = r2r::Node::create(r2r::Context::create().unwrap(), "brake", "").unwrap();
    let executor = Executor::new(node).unwrap();
    executor.stopper().stop();
    executor.spin_until_stopped();
    tracing::subscriber::set_global_default(NoSubscriber::new()).unwrap();
}
