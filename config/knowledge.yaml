# What Freshness knows of ROS's stacks, so that it can tell a robot from its housekeeping.
#
# To add to it, write a file with any of these keys, and name that in FRESHNESS_KNOWLEDGE.
# In a pattern, `*` stands for any text. A pattern must match the whole name.

# No part of any chain. Nor is a timer that publishes nothing else.
housekeeping:
  topics:
    - "*/bond"
    - "*/diagnostics"
    - "*/diagnostics_*"
    - "*/statistics"
    - "*/tf_static"
    - "*/transition_event"
    # Services
    - "*/change_state"
    - "*/get_state"
    - "*/is_active"
    - "*/manage_nodes"
    - "*/*_parameters"
  types:
    - bond/*
    - diagnostic_msgs/*
    - lifecycle_msgs/*
    - rcl_interfaces/*
    - statistics_msgs/*
  nodes:
    - "*/_*"
    - "*/foxglove_bridge"
    - "*/freshness_*"
    - "*/launch_ros_*"
    - "*/lifecycle_manager*"
    - "*/rosbag2_recorder"
    - "*/rqt_*"
    - "*/rviz"
    - "*/rviz2"

# For people to look at. These make no edge, but a task that publishes them may be doing real work.
displays:
  topics:
    - "*debug*"
    - "*footprint"
    - "*/clearing_endpoints"
    - "*/cost_cloud"
    - "*/evaluation"
    - "*/local_plan"
    - "*/lookahead_*"
    - "*/particle_cloud"
    - "*/received_global_plan"
    - "*/transformed_global_plan"
    - "*/voxel_grid"
  types:
    - visualization_msgs/*

# What moves a robot. A chain ends where the last of these is acted on.
commands:
  topics:
    - "*cmd*"
    - "*command*"
  types:
    - ackermann_msgs/*
    - autoware_control_msgs/*
    - control_msgs/msg/JointJog
    - geometry_msgs/msg/Twist
    - geometry_msgs/msg/TwistStamped
    - trajectory_msgs/*

# What a robot reports of its own motion. After a command, one of these begins the next chain.
feedback:
  topics:
    - "*/joint_states"
    - "*/odom"
    - "*/tf"
  types:
    - nav_msgs/msg/Odometry
    - sensor_msgs/msg/JointState
    - tf2_msgs/msg/TFMessage

# A node that serves one of these may have a timer or a loop only while it works on a goal.
goals:
  topics:
    - "*/_action/send_goal"
