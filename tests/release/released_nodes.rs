//! The node that the Rust how-to links to, as it was released. The test is that it compiles.

// Nothing calls the node's `main`, and its library serves other nodes too.
#![allow(dead_code, unused_imports)]

// The node knows its own library by this name.
extern crate self as freshness_aeb;

#[path = "nodes/lib.rs"]
mod library;
use library::*;

#[path = "nodes/bin/brake.rs"]
mod brake;
