"""The emergency-braking example's demo and Gazebo scenarios. Its nodes are in Rust, in `src`."""
