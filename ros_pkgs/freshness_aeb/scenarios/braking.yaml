# After Euro NCAP's CCRb: the car ahead brakes gently, 12 m away.
speeds_kmh: [50, 60]
target: {speed_kmh: 50, deceleration: 2}
gap_m: 12
