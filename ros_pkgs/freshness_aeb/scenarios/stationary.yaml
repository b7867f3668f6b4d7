# After Euro NCAP's CCRs: a car that stands in the lane.
speeds_kmh: [20, 50, 70]
