# Every age that the monitor measures, on /freshness/ages.

EdgeAges[] edges
