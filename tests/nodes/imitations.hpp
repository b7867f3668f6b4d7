// Imitations of tf2's BufferCore and of rclcpp's Rate, since the tests cannot count on either library.
// They share no code with the real ones. Their methods have the same mangled names, their arguments
// the same layout, and they call one another in the same order.

#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace geometry_msgs::msg {

template<class Allocator>
struct TransformStamped_ {
  int32_t sec = 0;
  uint32_t nanosec = 0;
  std::string frame_id, child_frame_id;
  // Where a real one has its pose: when the oldest link was measured, and where this was built.
  int64_t measured = 0;
  const void * built_at = this;
};
using TransformStamped = TransformStamped_<std::allocator<void>>;

}  // namespace geometry_msgs::msg

namespace tf2 {

using geometry_msgs::msg::TransformStamped;
using std::string;
using TimePoint = std::chrono::time_point<std::chrono::system_clock, std::chrono::nanoseconds>;
enum TransformableResult { TransformAvailable };
using Callback =
  std::function<void(uint64_t, const string &, const string &, TimePoint, TransformableResult)>;

// The target must be an ancestor of the source. A lookup that fails throws.
class BufferCore {
public:
  bool setTransform(const TransformStamped & transform, const string & authority, bool is_static);
  bool canTransform(const string & target, const string & source, const TimePoint & time, string *)
  const;
  TransformStamped lookupTransform(const string & target, const string & source, const TimePoint &)
  const;
  TransformStamped lookupTransform(
    const string & target, const TimePoint & target_time, const string & source,
    const TimePoint & source_time, const string & fixed) const;
  uint64_t addTransformableRequest(
    const Callback & callback, const string & target, const string & source, TimePoint time);
  void cancelTransformableRequest(uint64_t handle);

private:
  struct Link {
    string parent;
    TimePoint stamp;
    int64_t measured;
  };
  struct Request {
    Callback callback;
    string target, source;
    TimePoint time;
  };
  int64_t measured(const string & target, string frame, TimePoint time) const;

  mutable std::mutex links_mutex_;
  std::map<string, Link> links_;
  std::mutex requests_mutex_;
  std::map<uint64_t, Request> requests_;
  uint64_t last_handle_ = 0;
};

}  // namespace tf2

namespace rclcpp {

class Rate {
public:
  explicit Rate(std::chrono::nanoseconds period) : period_(period) {}
  bool sleep();
  void reset();
  std::chrono::nanoseconds period() const;

private:
  std::chrono::nanoseconds period_;
  std::chrono::steady_clock::time_point last_ = std::chrono::steady_clock::now();
};

}  // namespace rclcpp
