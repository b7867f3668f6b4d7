//! How large a system file may be.

/// The most tasks in a system.
pub const MAX_TASKS: usize = 5_000;
/// The most edges in a system.
pub const MAX_EDGES: usize = 50_000;
/// The most cores in a system.
pub const MAX_CORES: usize = 4_096;
/// The most hosts in a system.
pub const MAX_HOSTS: usize = 256;
/// The longest name of a task, a host, a node or a topic.
pub const MAX_NAME_BYTES: usize = 255;
