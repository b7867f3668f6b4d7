# The LiDAR stops for good, shortly before the brake is needed.
car: stack
speeds_kmh: [50]
faults:
  bridge: {dropout_from: 2100ms, dropout_until: 60s}
