// Little robots whose data passes inside a process: `inside ROBOT`. Each is one process, with a thread
// for each node. A sensor's measurement ends as a command on `cmd_vel`, and the node `base` prints
// `age MILLISECONDS MEASURED_NS` for each.
//
//   locks     scanner -> mapper's callback -(mutex)-> mapper's loop -(read-write lock)-> controller
//   tf        odometry -(tf2)-> controller's timer; a localiser stamps its own link ahead
//   tf_wait   scanner -> controller's callback, which sleeps until tf2 has reached the scan's stamp
//   filter    scanner -> mapper's filter, until tf2 is 30 ms past the stamp -(mutex)-> mapper's timer
//   worker    scanner -> planner's callback -(condition variable)-> planner's thread
//   backlog   the same, but that thread starts late, and at first has no time to wait
//   goals     scanner -> controller's loop, which is made anew for each goal, and overruns once in it
//
// It ends with status 3 if the transform that a lookup returns has been moved.

#include <atomic>
#include <condition_variable>
#include <cstdio>
#include <deque>
#include <memory>
#include <shared_mutex>
#include <thread>

#include "imitations.hpp"
#include "small_node.hpp"

using namespace std::chrono_literals;
using std::this_thread::sleep_for;

static std::list<Node> nodes;
static std::list<std::function<void()>> threads;
static tf2::BufferCore buffer;

static tf2::TimePoint at(int64_t time) { return tf2::TimePoint(std::chrono::nanoseconds(time)); }

static void sensor(const char * name, const char * topic, int64_t period, Message (*measure)()) {
  Node & node = nodes.emplace_back(name);
  node.every(period, [measure, out = node.publisher(topic)] { out->publish(measure()); });
}

static void scanner() {
  sensor("scanner", "scan", 50 * MS, [] { return Message{}; });
}

static void odometry_and_listener() {
  sensor("odometry", "tf", 20 * MS, [] { return Message{now(), now(), "odom", "base"}; });
  buffer.setTransform({0, 0, "base", "laser"}, "", true);
  char name[64];
  snprintf(name, sizeof name, "transform_listener_impl_%lx", uintptr_t(new char));
  nodes.emplace_back(name).on("tf", [](Message tf) {
    const int32_t seconds = tf.stamp / SECOND;
    const uint32_t nanoseconds = tf.stamp % SECOND;
    buffer.setTransform({seconds, nanoseconds, tf.parent, tf.child, tf.measured}, "", false);
  });
}

static void locks() {
  static std::mutex scan_mutex, private_mutex;
  static std::shared_mutex map_mutex;
  static int64_t scan, map;
  scanner();
  Node & mapper = nodes.emplace_back("mapper");
  mapper.on("scan", [](Message message) {
    std::lock_guard lock(scan_mutex);
    scan = message.measured;
  });
  threads.push_back([out = mapper.publisher("map_updates")] {
    for (rclcpp::Rate rate(50ms);; rate.sleep()) {
      std::unique_lock scan_lock(scan_mutex);
      const int64_t newest = scan;
      scan_lock.unlock();
      sleep_for(5ms);
      std::unique_lock map_lock(map_mutex);
      map = newest;
      map_lock.unlock();
      out->publish({});
    }
  });
  Node & controller = nodes.emplace_back("controller");
  controller.every(50 * MS, [out = controller.publisher("cmd_vel")] {
    std::lock_guard private_lock(private_mutex);
    std::shared_lock map_lock(map_mutex);
    if (map != 0) {
      out->publish({map});
    }
  });
}

static void tf() {
  odometry_and_listener();
  // Its correction counts as never old, so that the age is that of the odometry.
  sensor("localiser", "tf", 50 * MS, [] {
    return Message{now() + SECOND, now() + 300 * MS, "map", "odom"};
  });
  Node & controller = nodes.emplace_back("controller");
  controller.every(20 * MS, [out = controller.publisher("cmd_vel")] {
    try {
      const auto pose = buffer.lookupTransform("map", "laser", at(0));
      const auto again = buffer.lookupTransform("map", at(0), "laser", at(0), "odom");
      if (pose.built_at != &pose || again.built_at != &again || again.child_frame_id != "laser") {
        std::_Exit(3);
      }
      out->publish({pose.measured});
    } catch (const std::runtime_error &) {
    }
  });
}

static void tf_wait() {
  scanner();
  odometry_and_listener();
  Node & controller = nodes.emplace_back("controller");
  controller.on("scan", [out = controller.publisher("cmd_vel")](Message scan) {
    while (!buffer.canTransform("odom", "laser", at(scan.stamp + 10 * MS), nullptr)) {
      sleep_for(10ms);
    }
    buffer.lookupTransform("odom", "laser", at(scan.stamp));
    out->publish(scan);
  });
}

// As tf2_ros's MessageFilter with a tolerance: one request for the stamp, and one for later.
static void when_transformable(Message scan, std::function<void(Message)> callback) {
  const auto missing = std::make_shared<std::atomic<int>>(2);
  const auto serve = [=](uint64_t, auto & target, auto & source, tf2::TimePoint time, auto) {
    buffer.lookupTransform(target, source, time);
    if (--*missing == 0) {
      callback(scan);
    }
  };
  const std::string target = "odom", source = "laser";
  for (const int64_t time : {scan.stamp, scan.stamp + 30 * MS}) {
    if (buffer.addTransformableRequest(serve, target, source, at(time)) == 0) {
      serve(0, target, source, at(time), tf2::TransformAvailable);
    }
  }
}

static void filter() {
  static std::mutex mutex;
  static int64_t scan;
  scanner();
  odometry_and_listener();
  Node & mapper = nodes.emplace_back("mapper");
  mapper.on("scan", [](Message message) {
    when_transformable(message, [](Message passed) {
      std::lock_guard lock(mutex);
      scan = std::max(scan, passed.measured);
    });
  });
  mapper.every(50 * MS, [out = mapper.publisher("cmd_vel")] {
    std::lock_guard lock(mutex);
    if (scan != 0) {
      out->publish({scan});
    }
  });
}

static void worker_after(std::chrono::milliseconds delay) {
  static std::mutex mutex;
  static std::condition_variable has_work;
  static std::deque<Message> queue;
  scanner();
  Node & planner = nodes.emplace_back("planner");
  planner.on("scan", [](Message scan) {
    std::lock_guard lock(mutex);
    queue.push_back(scan);
    has_work.notify_one();
  });
  threads.push_back([delay, out = planner.publisher("cmd_vel")] {
    sleep_for(delay);
    for (;;) {
      std::unique_lock lock(mutex);
      has_work.wait(lock, [] { return !queue.empty(); });
      const Message scan = queue.front();
      queue.pop_front();
      lock.unlock();
      sleep_for(20ms);
      out->publish(scan);
    }
  });
}

static void worker() { worker_after(0ms); }
static void backlog() { worker_after(500ms); }

static void goals() {
  static std::atomic<int64_t> scan;
  scanner();
  Node & controller = nodes.emplace_back("controller");
  controller.on("scan", [](Message message) { scan = message.measured; });
  const auto follow_goal = [out = controller.publisher("cmd_vel")] {
    rclcpp::Rate rate(50ms);
    for (int cycle = 0; cycle < 16; ++cycle) {
      sleep_for(cycle == 5 ? 60ms : 1ms);
      if (scan != 0) {
        out->publish({scan});
      }
      if (!rate.sleep()) {
        rate.reset();
      }
    }
  };
  threads.push_back([=] {
    for (;; sleep_for(300ms)) {
      std::thread(follow_goal).join();
    }
  });
}

int main(int count, const char * const * words) {
  const std::map<std::string, void (*)()> robots = {
    {"locks", locks}, {"tf", tf}, {"tf_wait", tf_wait},
    {"filter", filter}, {"worker", worker}, {"backlog", backlog}, {"goals", goals}};
  rcl_init_options_t options{};
  CHECK(rcl_init_options_init(&options, rcl_get_default_allocator()));
  CHECK(rcl_init(count, words, &options, &context));
  robots.at(words[1])();
  Node base("base");
  base.on("cmd_vel", [](Message command) {
    printf("age %.3f %ld\n", double(now() - command.measured) / MS, command.measured);
    fflush(stdout);
  });
  for (Node & node : nodes) {
    std::thread(&Node::spin, &node).detach();
  }
  for (const auto & work : threads) {
    std::thread(work).detach();
  }
  base.spin();
}
