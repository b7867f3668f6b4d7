# After Euro NCAP's CPNCO, but running: a pedestrian comes out from behind a parked car, about 0.9 s
# ahead, and freezes in the middle of the lane.
car: stack
speeds_kmh: [25, 35, 50]
target: {kind: pedestrian, side: -3.3, crossing_kmh: 8, hidden: true}
