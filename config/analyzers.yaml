# For rqt_robot_monitor:
#   ros2 run diagnostic_aggregator aggregator_node --ros-args --params-file analyzers.yaml
/**:
  ros__parameters:
    freshness:
      type: diagnostic_aggregator/AnalyzerGroup
      path: Freshness
      analyzers:
        edges:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Edges
          regex: ["^freshness: .* -> .*"]
          remove_prefix: ["freshness"]
          timeout: 3.0
        chains:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Chains
          startswith: ["freshness: chain "]
          remove_prefix: ["freshness: chain"]
          timeout: 3.0
          discard_stale: true
        devices:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Devices
          startswith: ["freshness: device "]
          remove_prefix: ["freshness: device"]
          timeout: 3.0
          discard_stale: true
        tasks:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Tasks
          startswith: ["freshness: task "]
          remove_prefix: ["freshness: task"]
          timeout: 3.0
          discard_stale: true
        nodes:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Nodes
          startswith: ["freshness: node "]
          remove_prefix: ["freshness: node"]
          timeout: 3.0
          discard_stale: true
        services:
          type: diagnostic_aggregator/GenericAnalyzer
          path: Services
          startswith: ["freshness: coordinator", "freshness: monitor"]
          remove_prefix: ["freshness"]
          timeout: 3.0
