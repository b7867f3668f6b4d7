// Two nodes in one process, which call the tracepoints as rclcpp's intra-process delivery does.
//
// `imu` has a timer that works for 10 ms, and then puts a message into a ring buffer of `worker`'s.
// With the argument `outside` it also publishes that by rcl, as rclcpp does for another process.
// `worker` has a timer too. Each runs on a thread of its own, every 50 ms.

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include <rcl/rcl.h>
#include <std_msgs/msg/int64.h>
#include <tracetools/tracetools.h>

#define CHECK(call) \
  if ((call) != RCL_RET_OK) { \
    exit(1); \
  }
#define INT64 ROSIDL_GET_MSG_TYPE_SUPPORT(std_msgs, msg, Int64)

enum { IMU, WORKER, DEPTH = 3 };

static rcl_context_t context;
static rcl_node_t nodes[2];
static rcl_publisher_t publishers[2];
static rcl_subscription_t subscription;
static rcl_guard_condition_t has_message;
static std_msgs__msg__Int64 message;
static bool is_wanted_outside;
// Only their addresses count, as with rclcpp's objects.
static char buffer, wrapper, waitable, callback;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static uint64_t written, size;

static long cpu_time(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1000000000 + now.tv_nsec;
}

static void sense(rcl_timer_t * timer, int64_t since_last) {
  (void)timer, (void)since_last;
  for (const long start = cpu_time(); cpu_time() - start < RCL_MS_TO_NS(10);) {
  }
  TRACETOOLS_TRACEPOINT(rclcpp_intra_publish, &publishers[IMU], &message);
  pthread_mutex_lock(&lock);
  TRACETOOLS_TRACEPOINT(
    rclcpp_ring_buffer_enqueue, &buffer, written % DEPTH, size + 1, size == DEPTH);
  ++written;
  size += size < DEPTH;
  pthread_mutex_unlock(&lock);
  CHECK(rcl_trigger_guard_condition(&has_message));
  if (is_wanted_outside) {
    CHECK(rcl_publish(&publishers[IMU], &message, NULL));
  }
}

static void work(rcl_timer_t * timer, int64_t since_last) {
  (void)timer, (void)since_last;
  CHECK(rcl_publish(&publishers[WORKER], &message, NULL));
}

static void deliver(void) {
  pthread_mutex_lock(&lock);
  const uint64_t waiting = size;
  if (waiting) {
    --size;
    TRACETOOLS_TRACEPOINT(rclcpp_ring_buffer_dequeue, &buffer, (written - waiting) % DEPTH, size);
  }
  pthread_mutex_unlock(&lock);
  if (waiting) {
    TRACETOOLS_TRACEPOINT(callback_start, &callback, true);
    TRACETOOLS_TRACEPOINT(callback_end, &callback);
    CHECK(rcl_trigger_guard_condition(&has_message));
  }
}

// In rclcpp's order: timers, subscriptions, and then what comes from inside the process.
static void * spin(void * node) {
  const bool is_worker = node == &nodes[WORKER];
  rcl_allocator_t allocator = rcl_get_default_allocator();
  rcl_clock_t clock;
  rcl_timer_t timer = rcl_get_zero_initialized_timer();
  rcl_wait_set_t set = rcl_get_zero_initialized_wait_set();
  std_msgs__msg__Int64 copy;
  CHECK(rcl_clock_init(RCL_STEADY_TIME, &clock, &allocator));
  CHECK(rcl_timer_init2(
    &timer, &clock, &context, RCL_MS_TO_NS(50), is_worker ? work : sense, allocator, true));
  TRACETOOLS_TRACEPOINT(rclcpp_timer_link_node, &timer, node);
  CHECK(rcl_wait_set_init(&set, 1, 1, 1, 0, 0, 0, &context, allocator));
  for (;;) {
    CHECK(rcl_wait_set_clear(&set));
    CHECK(rcl_wait_set_add_timer(&set, &timer, NULL));
    if (is_worker) {
      CHECK(rcl_wait_set_add_subscription(&set, &subscription, NULL));
      CHECK(rcl_wait_set_add_guard_condition(&set, &has_message, NULL));
    }
    if (rcl_wait(&set, RCL_S_TO_NS(1)) != RCL_RET_OK) {
      continue;
    }
    if (set.timers[0]) {
      CHECK(rcl_timer_call(&timer));
    }
    // rclcpp drops the copy that comes through the middleware, with no callback.
    if (set.subscriptions[0] && rcl_take(&subscription, &copy, NULL, NULL) == RCL_RET_ERROR) {
      exit(1);
    }
    if (set.guard_conditions[0]) {
      deliver();
    }
  }
  return NULL;
}

int main(int count, const char * const * words) {
  static rcl_init_options_t options;
  const char * names[] = {"imu", "worker"};
  const rcl_node_options_t node_options = rcl_node_get_default_options();
  const rcl_publisher_options_t publisher_options = rcl_publisher_get_default_options();
  const rcl_subscription_options_t subscription_options = rcl_subscription_get_default_options();
  pthread_t other;
  is_wanted_outside = strcmp(words[1], "outside") == 0;
  CHECK(rcl_init_options_init(&options, rcl_get_default_allocator()));
  CHECK(rcl_init(count, words, &options, &context));
  for (int i = 0; i < 2; ++i) {
    CHECK(rcl_node_init(&nodes[i], names[i], "", &context, &node_options));
    CHECK(rcl_publisher_init(&publishers[i], &nodes[i], INT64, names[i], &publisher_options));
  }
  CHECK(rcl_guard_condition_init(&has_message, &context, rcl_guard_condition_get_default_options()));
  CHECK(rcl_subscription_init(&subscription, &nodes[WORKER], INT64, "imu", &subscription_options));
  TRACETOOLS_TRACEPOINT(rclcpp_buffer_to_ipb, &buffer, &wrapper);
  TRACETOOLS_TRACEPOINT(rclcpp_ipb_to_subscription, &wrapper, &waitable);
  TRACETOOLS_TRACEPOINT(rclcpp_subscription_callback_added, &waitable, &callback);
  TRACETOOLS_TRACEPOINT(rclcpp_subscription_init, &subscription, &waitable);
  pthread_create(&other, NULL, spin, &nodes[IMU]);
  spin(&nodes[WORKER]);
}
