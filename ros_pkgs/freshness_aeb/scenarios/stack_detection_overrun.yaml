# Detection takes 250 ms instead of 30, just as the pedestrian comes out.
car: stack
speeds_kmh: [25]
target: {kind: pedestrian, side: -3.3, crossing_kmh: 8, hidden: true}
faults:
  detection: {overrun_from: 2500ms, overrun_until: 3000ms, overrun_time: 250ms}
