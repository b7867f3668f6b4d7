# After Euro NCAP's CCRs: a car that stands in the lane.
car: stack
speeds_kmh: [50, 70]
