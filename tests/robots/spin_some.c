// A robot on rcl alone, run as `python -m robots` runs the others:
// `spin_some LOOP_MS SLEEP_MS LENGTH_MS REPORT`.
//
// Three sensors publish every 20 ms. The base does what a loop of rclcpp's `spin_some` and a sleep
// does: every LOOP_MS it looks once, without waiting, runs all that is ready, and sleeps. A lamp's
// timer sets a new period and resets itself from inside its callback. Time is simulated.

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <rcl/error_handling.h>
#include <rcl/rcl.h>
#include <std_msgs/msg/int64.h>

#define CHECK(call) \
  if ((call) != RCL_RET_OK) { \
    fprintf(stderr, "%s: %s\n", #call, rcl_get_error_string().str); \
    exit(1); \
  }
#define INT64 ROSIDL_GET_MSG_TYPE_SUPPORT(std_msgs, msg, Int64)

enum { SENSORS = 3, LAMP = SENSORS, CONTROL, TIMERS, START_MS = 100000, MOST = 4096 };

typedef struct {
  long count, at[MOST], value[MOST];
} log_t;

static const char * const NAMES[TIMERS] = {"left", "right", "rear", "lamp", "control"};
static const long PERIODS[TIMERS] = {20, 20, 20, 50, 20};

static rcl_context_t context;
static rcl_node_t first, sensors, base;
static rcl_clock_t sensors_clock, base_clock;
static rcl_timer_t timers[TIMERS];
static rcl_publisher_t publishers[TIMERS];
static rcl_subscription_t subscriptions[SENSORS];
static log_t jobs[TIMERS], heard[SENSORS], lamp_periods, lamp_gaps;
static long now;

static void add(log_t * log, long value) {
  if (log->count < MOST) {
    log->at[log->count] = now;
    log->value[log->count++] = value;
  }
}

static void on_timer(rcl_timer_t * timer, int64_t since_last) {
  const long which = timer - timers;
  const std_msgs__msg__Int64 message = {.data = jobs[which].count};
  add(&jobs[which], 0);
  CHECK(rcl_publish(&publishers[which], &message, NULL));
  if (which != LAMP) {
    return;
  }
  int64_t period;
  CHECK(rcl_timer_get_period(timer, &period));
  add(&lamp_periods, period);
  if (jobs[LAMP].count == 12) {
    CHECK(rcl_timer_exchange_period(timer, RCL_MS_TO_NS(400), &period));
    CHECK(rcl_timer_reset(timer));
  } else if (jobs[LAMP].count > 12) {
    add(&lamp_gaps, since_last);
  }
}

static void set_time(void) {
  CHECK(rcl_set_ros_time_override(&sensors_clock, RCL_MS_TO_NS(START_MS + now)));
  CHECK(rcl_set_ros_time_override(&base_clock, RCL_MS_TO_NS(START_MS + now)));
}

static void make_node(rcl_node_t * node, const char * name, rcl_clock_t * clock) {
  rcl_allocator_t allocator = rcl_get_default_allocator();
  rcl_node_options_t options = rcl_node_get_default_options();
  options.enable_rosout = false;
  CHECK(rcl_node_init(node, name, "", &context, &options));
  if (clock != NULL) {
    CHECK(rcl_clock_init(RCL_ROS_TIME, clock, &allocator));
    CHECK(rcl_enable_ros_time_override(clock));
  }
}

static void build(void) {
  make_node(&sensors, "sensors", &sensors_clock);
  make_node(&base, "base", &base_clock);
  set_time();
  const rcl_publisher_options_t publisher_options = rcl_publisher_get_default_options();
  rcl_subscription_options_t subscription_options = rcl_subscription_get_default_options();
  subscription_options.qos.depth = 1;
  for (int i = 0; i < TIMERS; ++i) {
    const bool is_base = i == CONTROL;
    CHECK(rcl_publisher_init(
      &publishers[i], is_base ? &base : &sensors, INT64, NAMES[i], &publisher_options));
    CHECK(rcl_timer_init2(
      &timers[i], is_base ? &base_clock : &sensors_clock, &context, RCL_MS_TO_NS(PERIODS[i]),
      on_timer, rcl_get_default_allocator(), true));
  }
  for (int i = 0; i < SENSORS; ++i) {
    CHECK(rcl_subscription_init(&subscriptions[i], &base, INT64, NAMES[i], &subscription_options));
  }
}

// Timers from `from` until `to`, and the first `topics` subscriptions.
static void spin_some(rcl_wait_set_t * set, int from, int to, int topics) {
  CHECK(rcl_wait_set_clear(set));
  for (int i = from; i < to; ++i) {
    CHECK(rcl_wait_set_add_timer(set, &timers[i], NULL));
  }
  for (int i = 0; i < topics; ++i) {
    CHECK(rcl_wait_set_add_subscription(set, &subscriptions[i], NULL));
  }
  if (rcl_wait(set, 0) == RCL_RET_ERROR) {
    exit(1);
  }
  for (int i = from; i < to; ++i) {
    if (set->timers[i - from] != NULL) {
      CHECK(rcl_timer_call(&timers[i]));
    }
  }
  for (int i = 0; i < topics; ++i) {
    std_msgs__msg__Int64 message;
    if (set->subscriptions[i] != NULL) {
      CHECK(rcl_take(&subscriptions[i], &message, NULL, NULL));
      add(&heard[i], message.data);
    }
  }
}

static void print_log(FILE * file, const char * name, const log_t * log, bool has_values) {
  fprintf(file, "\"%s\": [", name);
  for (long i = 0; i < log->count; ++i) {
    fprintf(file, has_values ? "%s[%ld, %ld]" : "%s%ld", i ? ", " : "", log->at[i], log->value[i]);
  }
  fprintf(file, "]");
}

static void report(const char * path) {
  FILE * file = fopen(path, "w");
  for (int i = 0; i < TIMERS; ++i) {
    fprintf(file, i ? ", " : "{\"jobs\": {");
    print_log(file, NAMES[i], &jobs[i], false);
  }
  fprintf(file, "}, \"notes\": {");
  for (int i = 0; i < SENSORS; ++i) {
    print_log(file, NAMES[i], &heard[i], true);
    fprintf(file, ", ");
  }
  print_log(file, "the lamp's period", &lamp_periods, true);
  fprintf(file, ", ");
  print_log(file, "the lamp's gap", &lamp_gaps, true);
  fprintf(file, "}}\n");
  fclose(file);
}

int main(int count, const char * const * words) {
  const long loop = atol(words[1]), sleep = atol(words[2]), length = atol(words[3]);
  const rcl_allocator_t allocator = rcl_get_default_allocator();
  rcl_init_options_t options = rcl_get_zero_initialized_init_options();
  rcl_wait_set_t set = rcl_get_zero_initialized_wait_set();
  CHECK(rcl_init_options_init(&options, allocator));
  CHECK(rcl_init(count, words, &options, &context));
  CHECK(rcl_wait_set_init(&set, SENSORS, 0, TIMERS, 0, 0, 0, &context, allocator));

  // With a node, a gated process reports which schedule it has.
  make_node(&first, "first", NULL);
  struct pollfd input = {.fd = 0, .events = POLLIN};
  while (poll(&input, 1, 20) == 0) {
    spin_some(&set, 0, 0, 0);
  }
  build();
  while (++now <= length) {
    set_time();
    spin_some(&set, 0, CONTROL, 0);
    if (now % loop == 0) {
      spin_some(&set, CONTROL, TIMERS, SENSORS);
      usleep(1000 * sleep);
    }
  }
  report(words[4]);
  _exit(0);
}
