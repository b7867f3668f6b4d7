# For rqt_robot_monitor:
#   ros2 run diagnostic_aggregator aggregator_node --ros-args --params-file analyzers.yaml
# In a fleet, each name begins with its robot's namespace.
/**:
  ros__parameters:
    freshness:
      type: diagnostic_aggregator/AnalyzerGroup
      path: Freshness
      analyzers:
        edges:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Edges
          regex: ["(/.*/)?freshness: .* -> .*"]
          remove_prefix: ["freshness"]
          timeout: 3.0
        chains:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Chains
          regex: ["(/.*/)?freshness: chain .*"]
          remove_prefix: ["freshness: chain"]
          timeout: 3.0
          discard_stale: true
        devices:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Devices
          regex: ["(/.*/)?freshness: device .*"]
          remove_prefix: ["freshness: device"]
          timeout: 3.0
          discard_stale: true
        tasks:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Tasks
          regex: ["(/.*/)?freshness: task .*"]
          remove_prefix: ["freshness: task"]
          timeout: 3.0
          discard_stale: true
        nodes:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Nodes
          regex: ["(/.*/)?freshness: node .*"]
          remove_prefix: ["freshness: node"]
          timeout: 3.0
          discard_stale: true
        services:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Services
          regex: ["(/.*/)?freshness: (coordinator|monitor).*"]
          remove_prefix: ["freshness"]
          timeout: 3.0
