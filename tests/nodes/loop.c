// A node on rcl alone that reads `imu` and publishes `worker` every 50 ms, in one of these styles:
//
//   nanosleep, usleep, clock_nanosleep, select   a loop on a grid of its own, which polls its input
//   timer                                        a timer, and a wait set that has the subscription
//
// Beside it, a thread that publishes nothing sleeps on the same grid. The program ends with status 3
// if such a sleep, or one of the loop's, ends early.

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/select.h>
#include <time.h>
#include <unistd.h>

#include <rcl/rcl.h>
#include <sensor_msgs/msg/imu.h>

#define CHECK(call) \
  if ((call) != RCL_RET_OK) { \
    exit(1); \
  }

static const long PERIOD = 50000000, SECOND = 1000000000;
static const char * style;
static rcl_context_t context;
static rcl_publisher_t publisher;
static rcl_subscription_t subscription;
static sensor_msgs__msg__Imu message;

static long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * SECOND + time.tv_nsec;
}

static void sleep_until(long instant) {
  const long left = instant - now(), microseconds = left / 1000 + 1;
  if (left <= 0) {
    return;
  } else if (strcmp(style, "nanosleep") == 0) {
    nanosleep(&(struct timespec){left / SECOND, left % SECOND}, NULL);
  } else if (strcmp(style, "usleep") == 0) {
    usleep(microseconds);
  } else if (strcmp(style, "select") == 0) {
    select(0, NULL, NULL, NULL, &(struct timeval){0, microseconds});
  } else {
    const struct timespec end = {instant / SECOND, instant % SECOND};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL);
  }
  if (now() < instant) {
    exit(3);
  }
}

static void * idle(void * nothing) {
  for (long next = now();; next += PERIOD) {
    sleep_until(next);
  }
  return nothing;
}

static void publish(rcl_timer_t * timer, int64_t since_last) {
  (void)timer, (void)since_last;
  CHECK(rcl_publish(&publisher, &message, NULL));
}

static void spin(void) {
  static rcl_clock_t clock;
  static rcl_timer_t timer;
  static rcl_wait_set_t set;
  rcl_allocator_t allocator = rcl_get_default_allocator();
  CHECK(rcl_clock_init(RCL_STEADY_TIME, &clock, &allocator));
  CHECK(rcl_timer_init2(&timer, &clock, &context, PERIOD, publish, allocator, true));
  CHECK(rcl_wait_set_init(&set, 1, 0, 1, 0, 0, 0, &context, allocator));
  for (;;) {
    CHECK(rcl_wait_set_clear(&set));
    CHECK(rcl_wait_set_add_subscription(&set, &subscription, NULL));
    CHECK(rcl_wait_set_add_timer(&set, &timer, NULL));
    if (rcl_wait(&set, SECOND) != RCL_RET_OK) {
      continue;
    }
    if (set.timers[0]) {
      CHECK(rcl_timer_call(&timer));
    }
    if (set.subscriptions[0] && rcl_take(&subscription, &message, NULL, NULL) == RCL_RET_ERROR) {
      exit(1);
    }
  }
}

int main(int count, const char * const * words) {
  static rcl_node_t node;
  static rcl_init_options_t options;
  const rosidl_message_type_support_t * imu = ROSIDL_GET_MSG_TYPE_SUPPORT(sensor_msgs, msg, Imu);
  const rcl_node_options_t node_options = rcl_node_get_default_options();
  const rcl_publisher_options_t publisher_options = rcl_publisher_get_default_options();
  const rcl_subscription_options_t subscription_options = rcl_subscription_get_default_options();
  pthread_t bystander;
  style = words[1];
  sensor_msgs__msg__Imu__init(&message);
  CHECK(rcl_init_options_init(&options, rcl_get_default_allocator()));
  CHECK(rcl_init(count, words, &options, &context));
  CHECK(rcl_node_init(&node, "worker", "", &context, &node_options));
  CHECK(rcl_publisher_init(&publisher, &node, imu, "worker", &publisher_options));
  CHECK(rcl_subscription_init(&subscription, &node, imu, "imu", &subscription_options));
  pthread_create(&bystander, NULL, idle, NULL);
  if (strcmp(style, "timer") == 0) {
    spin();
  }
  for (long next = now();; next += PERIOD) {
    sleep_until(next);
    while (rcl_take(&subscription, &message, NULL, NULL) == RCL_RET_OK) {
    }
    publish(NULL, 0);
  }
}
