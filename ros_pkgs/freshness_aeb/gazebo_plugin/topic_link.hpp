// The link over Gazebo's own topics, for ros_gz_bridge. The world waits for nobody.
//
// `config/ros_gz_bridge.yaml` maps these topics to ROS.

#pragma once

#include <gz/msgs/double.pb.h>
#include <gz/msgs/imu.pb.h>
#include <gz/msgs/laserscan.pb.h>

#include <atomic>
#include <cmath>
#include <cstdint>

#include <gz/transport/Node.hh>

#include "link.hpp"

namespace freshness {

class TopicLink : public Link {
 public:
  TopicLink()
      : imus(node.Advertise<gz::msgs::IMU>("/vehicle/imu")),
        scans(node.Advertise<gz::msgs::LaserScan>("/vehicle/scan")) {
    node.Subscribe("/brake/command", &TopicLink::OnCommand, this);
  }

  double Exchange(const State& state) override {
    gz::msgs::IMU imu;
    Stamp(*imu.mutable_header(), state.time);
    imu.set_entity_name(kFrame);
    imu.mutable_linear_acceleration()->set_x(state.acceleration);
    imus.Publish(imu);
    if (state.scan) {
      Publish(*state.scan, state.time);
    }
    return brake;
  }

 private:
  static constexpr const char* kFrame = "vehicle";

  static void Stamp(gz::msgs::Header& header, double seconds) {
    const std::int64_t nanoseconds = std::llround(seconds * 1e9);
    header.mutable_stamp()->set_sec(nanoseconds / 1'000'000'000);
    header.mutable_stamp()->set_nsec(nanoseconds % 1'000'000'000);
  }

  void Publish(const Scan& scan, double time) {
    gz::msgs::LaserScan message;
    Stamp(*message.mutable_header(), time);
    message.set_frame(kFrame);
    message.set_angle_min(scan.angle_min);
    message.set_angle_max(-scan.angle_min);
    message.set_angle_step(scan.angle_increment);
    message.set_range_max(scan.reach);
    message.set_count(scan.ranges.size());
    message.set_vertical_count(1);
    for (const double range : scan.ranges) {
      message.add_ranges(range);
      // ros_gz_bridge copies as many intensities as there are ranges.
      message.add_intensities(0);
    }
    scans.Publish(message);
  }

  void OnCommand(const gz::msgs::Double& command) { brake = command.data(); }

  std::atomic<double> brake = 0;
  gz::transport::Node node;
  gz::transport::Node::Publisher imus, scans;
};

}  // namespace freshness
