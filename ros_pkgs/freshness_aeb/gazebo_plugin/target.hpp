// What the car drives at. It follows a script, as the target of a crash test does.

#pragma once

#include <algorithm>
#include <cmath>

#include <gz/sim/EntityComponentManager.hh>
#include <gz/sim/Model.hh>
#include <gz/sim/Util.hh>
#include <sdf/Element.hh>

namespace freshness {

class Target {
 public:
  Target(const sdf::Element& settings, gz::sim::Entity entity,
         const gz::sim::EntityComponentManager& world)
      : length(settings.Get<double>("length")),
        width(settings.Get<double>("width")),
        speed(settings.Get<double>("speed")),
        deceleration(settings.Get<double>("deceleration")),
        crossing_speed(settings.Get<double>("crossing_speed")),
        onset(settings.Get<double>("onset")),
        model(entity),
        pose(gz::sim::worldPose(entity, world)) {}

  // From its onset, it brakes and makes for the middle of the lane.
  void Move(gz::sim::EntityComponentManager& world, double time, double step) {
    const auto before = pose.Pos();
    if (time >= onset) {
      speed = std::max(0.0, speed - deceleration * step);
      pose.Pos().Y() -= std::clamp(pose.Y(), -crossing_speed * step, crossing_speed * step);
    }
    pose.Pos().X() += speed * step;
    if (!pose.Pos().Equal(before, 0)) {
      model.SetWorldPoseCmd(world, pose);
    }
  }

  double Back() const { return pose.X() - length / 2; }
  double Front() const { return pose.X() + length / 2; }
  double Clearance() const { return std::abs(pose.Y()) - width / 2; }
  double Speed() const { return speed; }

 private:
  double length, width, speed, deceleration, crossing_speed, onset;
  gz::sim::Model model;
  gz::math::Pose3d pose;
};

}  // namespace freshness
