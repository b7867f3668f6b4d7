# After Euro NCAP's CCRb: the car ahead brakes hard, 12 m away.
car: stack
speeds_kmh: [50]
target: {speed_kmh: 50, deceleration: 6}
gap_m: 12
