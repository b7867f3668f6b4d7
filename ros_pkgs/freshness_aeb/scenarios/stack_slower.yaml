# After Euro NCAP's CCRm: a slower car ahead.
car: stack
speeds_kmh: [70]
target: {speed_kmh: 20}
