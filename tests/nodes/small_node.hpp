// A node on rcl alone, with an executor that calls rcl and the tracepoints as rclcpp's does.

#pragma once

#include <chrono>
#include <cstdlib>
#include <functional>
#include <list>
#include <string>

#include <rcl/rcl.h>
#include <sensor_msgs/msg/time_reference.h>
#include <tracetools/tracetools.h>

#define CHECK(call) \
  if ((call) != RCL_RET_OK) { \
    std::_Exit(1); \
  }
#define WIRE_TYPE ROSIDL_GET_MSG_TYPE_SUPPORT(sensor_msgs, msg, TimeReference)

using Wire = sensor_msgs__msg__TimeReference;
constexpr int64_t MS = 1000000, SECOND = 1000 * MS;

inline rcl_context_t context;

inline int64_t now() {
  return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

// Every topic has this. Only a transform has frames.
struct Message {
  int64_t measured = now(), stamp = measured;
  std::string parent = "", child = "";
};

class Publisher {
public:
  Publisher(rcl_node_t * node, const char * topic) {
    const rcl_publisher_options_t options = rcl_publisher_get_default_options();
    CHECK(rcl_publisher_init(&publisher_, node, WIRE_TYPE, topic, &options));
  }

  void publish(Message message) const {
    const auto time = [](int64_t nanoseconds) {
      return builtin_interfaces__msg__Time{
        int32_t(nanoseconds / SECOND), uint32_t(nanoseconds % SECOND)};
    };
    const auto text = [](std::string & own) {
      return rosidl_runtime_c__String{own.data(), own.size(), own.size() + 1};
    };
    const Wire wire{
      {time(message.stamp), text(message.parent)}, time(message.measured), text(message.child)};
    CHECK(rcl_publish(&publisher_, &wire, nullptr));
  }

private:
  rcl_publisher_t publisher_{};
};

class Node {
public:
  explicit Node(const std::string & name) {
    const rcl_node_options_t options = rcl_node_get_default_options();
    CHECK(rcl_node_init(&node_, name.c_str(), "", &context, &options));
    CHECK(rcl_clock_init(RCL_ROS_TIME, &clock_, &allocator_));
  }

  const Publisher * publisher(const char * topic) {
    return &publishers_.emplace_back(&node_, topic);
  }

  void every(int64_t period, std::function<void()> callback) {
    auto & [timer, run] = timers_.emplace_back(rcl_timer_t{}, callback);
    CHECK(rcl_timer_init2(&timer, &clock_, &context, period, nullptr, allocator_, true));
    TRACETOOLS_TRACEPOINT(rclcpp_timer_callback_added, &timer, &run);
    TRACETOOLS_TRACEPOINT(rclcpp_timer_link_node, &timer, &node_);
  }

  void on(const char * topic, std::function<void(Message)> callback) {
    const rcl_subscription_options_t options = rcl_subscription_get_default_options();
    auto & [subscription, run] = subscriptions_.emplace_back(rcl_subscription_t{}, callback);
    CHECK(rcl_subscription_init(&subscription, &node_, WIRE_TYPE, topic, &options));
    TRACETOOLS_TRACEPOINT(rclcpp_subscription_init, &subscription, &subscription);
    TRACETOOLS_TRACEPOINT(rclcpp_subscription_callback_added, &subscription, &run);
  }

  void spin() {
    if (subscriptions_.empty() && timers_.empty()) {
      return;
    }
    rcl_wait_set_t set{};
    sensor_msgs__msg__TimeReference__init(&taken_);
    CHECK(rcl_wait_set_init(
      &set, subscriptions_.size(), 0, timers_.size(), 0, 0, 0, &context, allocator_));
    for (;;) {
      CHECK(rcl_wait_set_clear(&set));
      for (auto & [timer, run] : timers_) {
        CHECK(rcl_wait_set_add_timer(&set, &timer, nullptr));
      }
      for (auto & [subscription, run] : subscriptions_) {
        CHECK(rcl_wait_set_add_subscription(&set, &subscription, nullptr));
      }
      if (rcl_wait(&set, SECOND) == RCL_RET_OK) {
        run_ready(set);
      }
    }
  }

private:
  void run_ready(const rcl_wait_set_t & set) {
    size_t position = 0;
    for (auto & [timer, run] : timers_) {
      if (set.timers[position++] && rcl_timer_call(&timer) == RCL_RET_OK) {
        TRACETOOLS_TRACEPOINT(callback_start, &run, false);
        run();
        TRACETOOLS_TRACEPOINT(callback_end, &run);
      }
    }
    position = 0;
    for (auto & [subscription, run] : subscriptions_) {
      if (set.subscriptions[position++] &&
        rcl_take(&subscription, &taken_, nullptr, nullptr) == RCL_RET_OK)
      {
        const auto time = [](auto stamp) { return stamp.sec * SECOND + stamp.nanosec; };
        const auto & [header, measured, child] = taken_;
        TRACETOOLS_TRACEPOINT(callback_start, &run, false);
        run({time(measured), time(header.stamp), header.frame_id.data, child.data});
        TRACETOOLS_TRACEPOINT(callback_end, &run);
      }
    }
  }

  rcl_allocator_t allocator_ = rcl_get_default_allocator();
  rcl_node_t node_{};
  rcl_clock_t clock_{};
  Wire taken_{};
  std::list<Publisher> publishers_;
  std::list<std::pair<rcl_timer_t, std::function<void()>>> timers_;
  std::list<std::pair<rcl_subscription_t, std::function<void(Message)>>> subscriptions_;
};
