# Vision takes 45 ms instead of 10, just as the brake is needed.
speeds_kmh: [50]
faults:
  vision: {overrun_from: 200ms, overrun_until: 600ms, overrun_time: 45ms}
