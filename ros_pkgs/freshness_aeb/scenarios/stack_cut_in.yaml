# After Euro NCAP's cut-in: a slower car changes into the lane, about 1.1 s ahead.
car: stack
speeds_kmh: [60]
target: {speed_kmh: 20, side: 3.5, crossing_kmh: 7}
