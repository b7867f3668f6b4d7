//! The commands that we suggest, written for the robot that was chosen.

use freshness_os::Namespace;

/// One of our own, such as `compare`.
pub fn command(words: &str, robot: &Namespace) -> String {
    if robot.is_none() {
        return format!("freshness {words}");
    }
    format!("freshness {words} --namespace {robot}")
}

/// Starts the robot through us. `system` is quoted for a shell.
pub fn launch(system: Option<&str>, robot: &Namespace) -> String {
    let mut command = "ros2 launch freshness freshness.launch.xml".to_owned();
    if !robot.is_none() {
        command += &format!(" freshness_namespace:={robot}");
    }
    if let Some(system) = system {
        command += &format!(" system:={system}");
    }
    command + " launch:=YOUR_LAUNCH_FILE"
}

/// For when nothing is heard: the robot may be another than the one that was chosen.
pub fn other_robot(robot: &Namespace) -> String {
    if robot.is_none() {
        return "In a fleet, choose a robot with --namespace.".to_owned();
    }
    format!("Was the robot started with freshness_namespace:={robot}?")
}
