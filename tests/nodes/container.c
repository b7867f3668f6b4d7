// Two nodes in one process, with the tracepoints that rclcpp calls for their subscriptions. Only
// `inside` gets messages from within the process, from buffers that have no tracepoints, as on Humble.

#include <stdlib.h>

#include <rcl/rcl.h>
#include <std_msgs/msg/int64.h>
#include <tracetools/tracetools.h>

#define CHECK(call) \
  if ((call) != RCL_RET_OK) { \
    exit(1); \
  }

int main(int count, const char * const * words) {
  static rcl_context_t context;
  static rcl_node_t nodes[2];
  static rcl_subscription_t subscriptions[2];
  static char owners[2], callbacks[2];
  const char * names[] = {"inside", "outside"};
  rcl_init_options_t options = rcl_get_zero_initialized_init_options();
  const rcl_node_options_t node_options = rcl_node_get_default_options();
  const rcl_subscription_options_t subscription_options = rcl_subscription_get_default_options();
  rcl_wait_set_t set = rcl_get_zero_initialized_wait_set();
  CHECK(rcl_init_options_init(&options, rcl_get_default_allocator()));
  CHECK(rcl_init(count, words, &options, &context));
  CHECK(rcl_wait_set_init(&set, 1, 0, 0, 0, 0, 0, &context, rcl_get_default_allocator()));
  for (int i = 0; i < 2; ++i) {
    CHECK(rcl_node_init(&nodes[i], names[i], "", &context, &node_options));
    CHECK(rcl_subscription_init(
      &subscriptions[i], &nodes[i], ROSIDL_GET_MSG_TYPE_SUPPORT(std_msgs, msg, Int64), "count",
      &subscription_options));
    TRACETOOLS_TRACEPOINT(rclcpp_subscription_callback_added, &owners[i], &callbacks[i]);
    TRACETOOLS_TRACEPOINT(rclcpp_subscription_init, &subscriptions[i], &owners[i]);
  }
  for (int round = 0; round < 6000; ++round) {
    TRACETOOLS_TRACEPOINT(callback_start, &callbacks[0], true);
    TRACETOOLS_TRACEPOINT(callback_end, &callbacks[0]);
    CHECK(rcl_wait_set_clear(&set));
    CHECK(rcl_wait_set_add_subscription(&set, &subscriptions[1], NULL));
    if (rcl_wait(&set, RCL_MS_TO_NS(20)) == RCL_RET_ERROR) {
      return 1;
    }
  }
  return 0;
}
