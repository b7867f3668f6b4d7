//! How large a system file may be.

/// The most tasks in a system.
pub const MAX_TASKS: usize = 5_000;
/// The most edges in a system.
pub const MAX_EDGES: usize = 50_000;
/// The most cores in a system.
pub const MAX_CORES: usize = 4_096;
/// The most hosts in a system.
pub const MAX_HOSTS: usize = 256;
/// The longest name of a task, a host, a node, a topic, an executor or a chain.
pub const MAX_NAME_BYTES: usize = 255;
/// The most named chains in a system.
pub const MAX_CHAINS: usize = 1_000;
/// The most tasks on the path of a named chain.
pub const MAX_CHAIN_TASKS: usize = 256;
/// The most topics that one task joins.
pub const MAX_JOIN_TOPICS: usize = 64;
