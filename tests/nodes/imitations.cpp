// See imitations.hpp. This is built as a shared library, so that calls into it can be hooked.

#include "imitations.hpp"

#include <condition_variable>
#include <stdexcept>

namespace tf2 {

// Gives 0 if a link is missing, or has not reached the time.
int64_t BufferCore::measured(const string & target, string frame, TimePoint time) const {
  std::lock_guard lock(links_mutex_);
  int64_t oldest = INT64_MAX;
  while (frame != target) {
    const auto link = links_.find(frame);
    if (link == links_.end() || link->second.stamp < time) {
      return 0;
    }
    oldest = std::min(oldest, link->second.measured);
    frame = link->second.parent;
  }
  return oldest;
}

bool BufferCore::setTransform(const TransformStamped & set, const string &, bool is_static) {
  const TimePoint stamp{std::chrono::seconds(set.sec) + std::chrono::nanoseconds(set.nanosec)};
  {
    std::lock_guard lock(links_mutex_);
    links_[set.child_frame_id] = is_static ? Link{set.frame_id, TimePoint::max(), INT64_MAX} :
      Link{set.frame_id, stamp, set.measured};
  }
  std::lock_guard lock(requests_mutex_);
  for (auto entry = requests_.begin(); entry != requests_.end();) {
    const auto & [callback, target, source, time] = entry->second;
    const bool is_served = measured(target, source, time) != 0;
    if (is_served) {
      callback(entry->first, target, source, time, TransformAvailable);
    }
    entry = is_served ? requests_.erase(entry) : std::next(entry);
  }
  return true;
}

bool BufferCore::canTransform(
  const string & target, const string & source, const TimePoint & time, string *) const
{
  return measured(target, source, time) != 0;
}

TransformStamped BufferCore::lookupTransform(
  const string & target, const string & source, const TimePoint & time) const
{
  const int64_t oldest = measured(target, source, time);
  if (oldest == 0) {
    throw std::runtime_error("no such transform");
  }
  return {0, 0, target, source, oldest};
}

TransformStamped BufferCore::lookupTransform(
  const string & target, const TimePoint &, const string & source, const TimePoint & source_time,
  const string &) const
{
  return lookupTransform(target, source, source_time);
}

uint64_t BufferCore::addTransformableRequest(
  const Callback & callback, const string & target, const string & source, TimePoint time)
{
  std::lock_guard lock(requests_mutex_);
  if (measured(target, source, time) != 0) {
    return 0;
  }
  requests_[++last_handle_] = {callback, target, source, time};
  return last_handle_;
}

void BufferCore::cancelTransformableRequest(uint64_t handle) {
  std::lock_guard lock(requests_mutex_);
  requests_.erase(handle);
}

}  // namespace tf2

namespace rclcpp {

bool Rate::sleep() {
  last_ += period_;
  if (last_ <= std::chrono::steady_clock::now()) {
    return false;
  }
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable().wait_until(lock, last_, [] { return false; });
  return true;
}

void Rate::reset() { last_ = std::chrono::steady_clock::now(); }

std::chrono::nanoseconds Rate::period() const { return period_; }

}  // namespace rclcpp
