// What passes between the car and whatever drives it, after each step of the world.

#pragma once

#include <optional>
#include <vector>

namespace freshness {

// From right to left. A ray that meets nothing has an infinite range.
struct Scan {
  double angle_min = 0;
  double angle_increment = 0;
  double reach = 0;
  std::vector<double> ranges;
};

// In SI units. The car's sensors give only the acceleration and the scan. The rest judges a drive.
struct State {
  double time = 0;
  double speed = 0;
  double acceleration = 0;
  // From the front bumper to the target's back.
  double gap = 0;
  double target_speed = 0;
  // From the middle of the lane to the target's nearer side.
  double clearance = 0;
  bool has_hit = false;
  std::optional<Scan> scan;
};

class Link {
 public:
  virtual ~Link() = default;
  // Gives the brake command, from 0 for off to 1 for full torque.
  virtual double Exchange(const State& state) = 0;
};

}  // namespace freshness
