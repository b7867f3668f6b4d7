//! The released example nodes, each as a module. The test is that they compile.

// An item that has been renamed keeps a deprecated alias, and these nodes go on using it.
#![allow(deprecated)]
// Nothing calls a node's `main`.
#![allow(dead_code)]

// The nodes know their own library by this name.
extern crate self as freshness_aeb;

#[path = "nodes/lib.rs"]
mod library;
use library::*;

#[path = "nodes/bin/brake.rs"]
mod brake;
#[path = "nodes/bin/gazebo_bridge/main.rs"]
mod gazebo_bridge;
#[path = "nodes/bin/imu.rs"]
mod imu;
#[path = "nodes/bin/stage.rs"]
mod stage;
#[path = "nodes/bin/vision.rs"]
mod vision;
