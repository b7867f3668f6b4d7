// After each step of the world, sends the car's state to the bridge and waits for the brake.
// The two records are arrays of doubles, in the order of the bridge's `State`.

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string>

#include <gazebo/common/common.hh>
#include <gazebo/physics/physics.hh>
#include <gazebo/sensors/RaySensor.hh>
#include <gazebo/sensors/SensorsIface.hh>

namespace freshness {

class Vehicle : public gazebo::WorldPlugin {
 public:
  void Load(gazebo::physics::WorldPtr loaded, sdf::ElementPtr given) override {
    world = loaded;
    settings = given;
    car = world->ModelByName("car");
    target = world->ModelByName("target");
    target_pose = target->WorldPose();
    speed = Setting("speed");
    target_speed = Setting("target_speed");
    for (const auto& link : car->GetLinks()) {
      link->SetLinearVel({speed, 0, 0});
    }
    for (const auto& axle : car->GetJoints()) {
      axle->GetChild()->SetAngularVel({0, speed / Setting("wheel_radius"), 0});
    }
    sockaddr_un address{AF_UNIX, {}};
    settings->Get<std::string>("socket").copy(address.sun_path, sizeof address.sun_path - 1);
    bridge = socket(AF_UNIX, SOCK_STREAM, 0);
    if (connect(bridge, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
      Quit("the bridge cannot be reached");
    }
    stepped = gazebo::event::Events::ConnectWorldUpdateEnd([this] { Exchange(); });
  }

 private:
  double Setting(const char* name) const { return settings->Get<double>(name); }

  [[noreturn]] static void Quit(const char* why) {
    dprintf(STDERR_FILENO, "vehicle plugin: %s\n", why);
    std::_Exit(0);
  }

  // Sensor threads race the physics, so the scanner is updated from here.
  double Range() {
    if (!scanner) {
      scanner = std::dynamic_pointer_cast<gazebo::sensors::RaySensor>(
          gazebo::sensors::get_sensor("scanner"));
    }
    if (!scanner) {
      Quit("the car has no scanner");
    }
    scanner->Update(true);
    return scanner->Range(0);
  }

  void Exchange() {
    const double step = world->Physics()->GetMaxStepSize();
    const auto chassis = car->GetLink("chassis");
    const double before = std::exchange(speed, chassis->WorldLinearVel().X());
    const double gap = target_pose.Pos().X() - chassis->WorldPose().Pos().X() - Setting("car_length");
    const std::array<double, 5> state{speed, (speed - before) / step, Range(), gap, target_speed};
    double brake = 0;
    if (send(bridge, state.data(), sizeof state, MSG_NOSIGNAL) != sizeof state ||
        recv(bridge, &brake, sizeof brake, MSG_WAITALL) != sizeof brake) {
      Quit("the bridge has gone");
    }
    // A motor that aims at standstill with limited torque is a friction brake.
    for (const auto& axle : car->GetJoints()) {
      axle->SetParam("vel", 0, 0.0);
      axle->SetParam("fmax", 0, std::clamp(brake, 0.0, 1.0) * Setting("brake_torque"));
    }
    target_speed = std::max(0.0, target_speed - Setting("target_deceleration") * step);
    target_pose.Pos().X() += target_speed * step;
    target->SetWorldPose(target_pose);
  }

  gazebo::physics::WorldPtr world;
  sdf::ElementPtr settings;
  gazebo::physics::ModelPtr car, target;
  gazebo::sensors::RaySensorPtr scanner;
  gazebo::event::ConnectionPtr stepped;
  ignition::math::Pose3d target_pose;
  double speed = 0, target_speed = 0;
  int bridge = -1;
};

GZ_REGISTER_WORLD_PLUGIN(Vehicle)

}  // namespace freshness
