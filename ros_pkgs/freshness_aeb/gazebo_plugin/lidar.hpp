// A planar LiDAR on a clock of its own. Its ranges are the physics engine's ray casts.
//
// Gazebo's `gpu_lidar` renders on another thread, and needs OpenGL. A ray cast needs neither, and
// belongs to an exact step of the world.

#pragma once

#include <cmath>
#include <limits>
#include <optional>
#include <random>

#include <gz/sim/EntityComponentManager.hh>
#include <gz/sim/components/RaycastData.hh>
#include <sdf/Element.hh>

#include "link.hpp"

namespace freshness {

class Lidar {
 public:
  // `mount` is the link that carries it, `x` metres behind the rays' origin.
  Lidar(const sdf::Element& settings, gz::sim::Entity mount, double x)
      : mount(mount),
        origin(x, 0, 0),
        rays(settings.Get<int>("rays")),
        increment(settings.Get<double>("angle_increment")),
        reach(settings.Get<double>("reach")),
        period(settings.Get<double>("period")),
        jitter(settings.Get<double>("jitter")),
        mean_time(settings.Get<double>("phase")),
        next_time(mean_time),
        chance(settings.Get<unsigned>("seed")) {}

  // Has the rays cast at the end of the coming step, if a frame is due by `time`.
  void Aim(gz::sim::EntityComponentManager& world, double time) {
    auto& casts = Casts(world);
    casts.rays.clear();
    if (time < next_time) {
      return;
    }
    for (int ray = 0; ray < rays; ++ray) {
      const double angle = AngleMin() + ray * increment;
      const gz::math::Vector3d direction(std::cos(angle), std::sin(angle), 0);
      casts.rays.push_back({origin, origin + direction * reach});
    }
    mean_time += period;
    next_time = mean_time + jitter * (Uniform() + Uniform() + Uniform());
  }

  // The frame of the step that has just ended, if it had one.
  std::optional<Scan> Read(gz::sim::EntityComponentManager& world) {
    const auto& casts = Casts(world);
    if (casts.results.empty()) {
      return std::nullopt;
    }
    Scan scan{AngleMin(), increment, reach, {}};
    for (const auto& result : casts.results) {
      const bool has_met = std::isfinite(result.fraction) && result.fraction < 1;
      scan.ranges.push_back(has_met ? result.fraction * reach : kNothing);
    }
    return scan;
  }

 private:
  static constexpr double kNothing = std::numeric_limits<double>::infinity();

  // From -1 to 1. Three add up to a standard deviation of 1, alike in every C++ library.
  double Uniform() { return 2.0 * chance() / chance.max() - 1; }

  double AngleMin() const { return -increment * (rays - 1) / 2; }

  gz::sim::components::RaycastDataInfo& Casts(gz::sim::EntityComponentManager& world) const {
    using gz::sim::components::RaycastData;
    auto* casts = world.Component<RaycastData>(mount);
    return (casts ? casts : world.CreateComponent(mount, RaycastData()))->Data();
  }

  gz::sim::Entity mount;
  gz::math::Vector3d origin;
  int rays;
  double increment, reach;
  // In seconds. With a period of 0, every step has a frame.
  double period, jitter, mean_time, next_time;
  std::mt19937 chance;
};

}  // namespace freshness
