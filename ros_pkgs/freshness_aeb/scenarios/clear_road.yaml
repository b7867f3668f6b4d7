# The only other car is parked in the next lane, and is passed without braking.
speeds_kmh: [50]
target: {side: 3.5}
seconds: 2.5
