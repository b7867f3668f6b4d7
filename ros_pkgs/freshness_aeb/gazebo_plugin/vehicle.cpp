// The car's plugin. Before each step of the world, it hands over the state and applies the brake.

#include <algorithm>
#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <gz/plugin/Register.hh>
#include <gz/sim/Joint.hh>
#include <gz/sim/Link.hh>
#include <gz/sim/Model.hh>
#include <gz/sim/System.hh>
#include <gz/sim/World.hh>
#include <gz/sim/components/JointVelocityCmd.hh>
#include <gz/sim/components/LinearVelocityCmd.hh>

#include "lidar.hpp"
#include "socket_link.hpp"
#include "target.hpp"
#include "topic_link.hpp"

namespace freshness {

namespace sim = gz::sim;

class Vehicle : public sim::System, public sim::ISystemConfigure, public sim::ISystemPreUpdate {
 public:
  void Configure(const sim::Entity& entity, const std::shared_ptr<const sdf::Element>& settings,
                 sim::EntityComponentManager& world, sim::EventManager&) override {
    const sim::World road(sim::worldEntity(world));
    car = sim::Model(entity);
    chassis = sim::Link(car.LinkByName(world, "chassis"));
    chassis.EnableVelocityChecks(world);
    length = settings->Get<double>("length");
    width = settings->Get<double>("width");
    wheel_radius = settings->Get<double>("wheel_radius");
    brake_torque = settings->Get<double>("brake_torque");
    speed = settings->Get<double>("speed");
    lidar.emplace(*settings->FindElement("lidar"), chassis.Entity(), length / 2);
    target.emplace(*settings->FindElement("target"), road.ModelByName(world, "target"), world);
    if (settings->HasElement("socket")) {
      link = std::make_unique<SocketLink>(settings->Get<std::string>("socket"));
    } else {
      link = std::make_unique<TopicLink>();
    }
  }

  void PreUpdate(const sim::UpdateInfo& info, sim::EntityComponentManager& world) override {
    if (info.paused) {
      return;
    }
    const double step = std::chrono::duration<double>(info.dt).count();
    const double end_of_step = std::chrono::duration<double>(info.simTime).count();
    if (is_rolling) {
      // A command that stayed would hold the car at that speed.
      world.RemoveComponent<sim::components::LinearVelocityCmd>(car.Entity());
      Brake(world, link->Exchange(Observe(world, end_of_step - step, step)));
    } else {
      SetRolling(world);
    }
    target->Move(world, end_of_step, step);
    lidar->Aim(world, end_of_step);
  }

 private:
  // Any nearer, and the next step may be in contact.
  static constexpr double kTouching = 0.02;

  void SetRolling(sim::EntityComponentManager& world) {
    world.CreateComponent(car.Entity(), sim::components::LinearVelocityCmd({speed, 0, 0}));
    for (const auto axle : car.Joints(world)) {
      sim::Joint(axle).ResetVelocity(world, {speed / wheel_radius});
    }
    is_rolling = true;
  }

  State Observe(sim::EntityComponentManager& world, double time, double step) {
    const double before = std::exchange(speed, chassis.WorldLinearVelocity(world)->X());
    const double front = chassis.WorldPose(world)->X() + length / 2;
    State state;
    state.time = time;
    state.speed = speed;
    state.acceleration = (speed - before) / step;
    state.gap = target->Back() - front;
    state.target_speed = target->Speed();
    state.clearance = target->Clearance();
    const bool is_level = state.gap <= kTouching && front - length < target->Front();
    state.has_hit = is_level && state.clearance < width / 2;
    state.scan = lidar->Read(world);
    return state;
  }

  // A motor that aims at standstill with limited torque is a friction brake.
  void Brake(sim::EntityComponentManager& world, double command) {
    const double torque = std::clamp(command, 0.0, 1.0) * brake_torque;
    if (!(torque > 0) && !has_braked) {
      return;
    }
    has_braked = true;
    const double limit = torque > 0 ? torque : 0;
    for (const auto entity : car.Joints(world)) {
      sim::Joint axle(entity);
      axle.SetEffortLimits(world, {{-limit, limit}});
      axle.SetVelocity(world, {0});
    }
  }

  sim::Model car;
  sim::Link chassis;
  std::optional<Lidar> lidar;
  std::optional<Target> target;
  std::unique_ptr<Link> link;
  double length = 0, width = 0, wheel_radius = 0, brake_torque = 0, speed = 0;
  bool is_rolling = false, has_braked = false;
};

}  // namespace freshness

GZ_ADD_PLUGIN(freshness::Vehicle, gz::sim::System, gz::sim::ISystemConfigure,
              gz::sim::ISystemPreUpdate)
