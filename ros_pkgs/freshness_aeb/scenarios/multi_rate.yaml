# The IMU feeds both the brake and a slower tracker.
speeds_kmh: [50]
system: config/aeb_multi_rate.yaml
