// A node on rcl alone: `sensor PERIOD_NS [JOBS]` publishes a message with no header on `level`.
// After JOBS it prints, for the second half of them, the median CPU time of a job with its wait,
// in nanoseconds, and how often the thread allocated.

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <rcl/error_handling.h>
#include <rcl/rcl.h>
#include <std_msgs/msg/float64.h>

#define CHECK(call) \
  if ((call) != RCL_RET_OK) { \
    fprintf(stderr, "%s: %s\n", #call, rcl_get_error_string().str); \
    exit(1); \
  }

static rcl_publisher_t publisher;
static volatile sig_atomic_t is_ending;
static long jobs;
static __thread long allocations;

extern void * __libc_malloc(size_t size);

void * malloc(size_t size) {
  ++allocations;
  return __libc_malloc(size);
}

static void end(int signal) { is_ending = signal; }

static void publish(rcl_timer_t * timer, int64_t since_last) {
  (void)timer, (void)since_last;
  std_msgs__msg__Float64 level = {.data = (double)++jobs};
  CHECK(rcl_publish(&publisher, &level, NULL));
}

static long cpu_time(void) {
  struct timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec * 1000000000 + now.tv_nsec;
}

static int by_value(const void * a, const void * b) {
  return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

int main(int count, const char * const * words) {
  const long period = atol(words[1]), limit = count > 2 ? atol(words[2]) : 0, half = limit / 2;
  rcl_allocator_t allocator = rcl_get_default_allocator();
  rcl_init_options_t options = rcl_get_zero_initialized_init_options();
  rcl_context_t context = rcl_get_zero_initialized_context();
  rcl_node_t node = rcl_get_zero_initialized_node();
  rcl_node_options_t node_options = rcl_node_get_default_options();
  rcl_publisher_options_t publisher_options = rcl_publisher_get_default_options();
  rcl_timer_t timer = rcl_get_zero_initialized_timer();
  rcl_wait_set_t set = rcl_get_zero_initialized_wait_set();
  rcl_clock_t clock;
  node_options.enable_rosout = false;
  signal(SIGINT, end);
  CHECK(rcl_init_options_init(&options, allocator));
  CHECK(rcl_init(count, words, &options, &context));
  CHECK(rcl_node_init(&node, "sensor", "", &context, &node_options));
  CHECK(rcl_publisher_init(
    &publisher, &node, ROSIDL_GET_MSG_TYPE_SUPPORT(std_msgs, msg, Float64), "level",
    &publisher_options));
  CHECK(rcl_clock_init(RCL_STEADY_TIME, &clock, &allocator));
  CHECK(rcl_timer_init2(&timer, &clock, &context, period, publish, allocator, true));
  CHECK(rcl_wait_set_init(&set, 0, 0, 1, 0, 0, 0, &context, allocator));

  long * costs = calloc(half + 1, sizeof(long)), last = 0;
  while (!is_ending && (limit == 0 || jobs < 2 * half)) {
    CHECK(rcl_wait_set_clear(&set));
    CHECK(rcl_wait_set_add_timer(&set, &timer, NULL));
    if (rcl_wait(&set, RCL_MS_TO_NS(200)) != RCL_RET_OK || set.timers[0] == NULL) {
      continue;
    }
    CHECK(rcl_timer_call(&timer));
    const long now = cpu_time();
    if (jobs <= half) {
      allocations = 0;
    } else if (limit > 0) {
      costs[jobs - half - 1] = now - last;
    }
    last = now;
  }
  const long allocated = allocations;
  qsort(costs, half, sizeof(long), by_value);
  printf("%ld %ld\n", costs[half / 2], allocated);
  CHECK(rcl_publisher_fini(&publisher, &node));
  CHECK(rcl_node_fini(&node));
  return 0;
}
