# The scanner sends nothing for 300 ms, just as the brake is needed.
speeds_kmh: [50]
faults:
  bridge: {dropout_from: 200ms, dropout_until: 500ms}
