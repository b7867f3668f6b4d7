// The link to `gazebo_bridge`. The world waits for each answer, which keeps it in lock-step.
//
// A state is sent as doubles, in the order in which the bridge's `simulator.rs` reads them.

#pragma once

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <string>

#include "link.hpp"

namespace freshness {

class SocketLink : public Link {
 public:
  explicit SocketLink(const std::string& path) : bridge(socket(AF_UNIX, SOCK_STREAM, 0)) {
    sockaddr_un address{AF_UNIX, {}};
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    if (connect(bridge, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
      Quit("the bridge cannot be reached");
    }
  }

  ~SocketLink() override { close(bridge); }

  double Exchange(const State& state) override {
    const Scan scan = state.scan.value_or(Scan{});
    std::vector<double> record{state.speed,        state.acceleration, state.gap,
                               state.target_speed, state.clearance,    double(state.has_hit),
                               scan.angle_min,     scan.angle_increment, scan.reach,
                               double(scan.ranges.size())};
    record.insert(record.end(), scan.ranges.begin(), scan.ranges.end());
    const ssize_t length = record.size() * sizeof(double);
    double brake = 0;
    if (send(bridge, record.data(), length, MSG_NOSIGNAL) != length ||
        recv(bridge, &brake, sizeof brake, MSG_WAITALL) != sizeof brake) {
      Quit("the bridge has gone");
    }
    return brake;
  }

 private:
  // Nothing else would end a server that has no bridge.
  [[noreturn]] static void Quit(const char* why) {
    std::fprintf(stderr, "vehicle plugin: %s\n", why);
    std::_Exit(0);
  }

  int bridge;
};

}  // namespace freshness
