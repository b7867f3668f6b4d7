# After Euro NCAP's CCRm: a slower car ahead.
speeds_kmh: [40, 70]
target: {speed_kmh: 20}
