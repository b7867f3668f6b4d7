// `locker PLACE` prints the least time that it has taken to lock and unlock a mutex, in picoseconds, as
// the mean of many. It takes several mutexes in turn. The PLACE is one of these:
//
//   job       in the callback of a node's timer
//   outside   in a process that has a node, and outside any callback
//   alone     in a process that has no node

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <rcl/rcl.h>

#define CHECK(call) \
  if ((call) != RCL_RET_OK) { \
    exit(1); \
  }

enum { ROUNDS = 100, LOCKS = 20000, MUTEXES = 8 };

static pthread_mutex_t mutexes[MUTEXES];

static long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

static void measure(rcl_timer_t * timer, int64_t since_last) {
  (void)timer, (void)since_last;
  long least = 0;
  for (int round = 0; round < ROUNDS; ++round) {
    const long start = now();
    for (int lock = 0; lock < LOCKS; ++lock) {
      pthread_mutex_lock(&mutexes[lock % MUTEXES]);
      pthread_mutex_unlock(&mutexes[lock % MUTEXES]);
    }
    const long took = now() - start;
    least = round == 0 || took < least ? took : least;
  }
  printf("%ld\n", least * 1000 / LOCKS);
  fflush(stdout);
}

// The C library has a shortcut for a process with one thread, which no node is.
static void * idle(void * nothing) {
  pause();
  return nothing;
}

int main(int count, const char * const * words) {
  static rcl_init_options_t options;
  static rcl_context_t context;
  static rcl_node_t node;
  static rcl_clock_t clock;
  static rcl_timer_t timer;
  rcl_allocator_t allocator = rcl_get_default_allocator();
  const rcl_node_options_t node_options = rcl_node_get_default_options();
  pthread_t other;
  pthread_create(&other, NULL, idle, NULL);
  if (strcmp(words[1], "alone") == 0) {
    measure(NULL, 0);
    return 0;
  }
  CHECK(rcl_init_options_init(&options, allocator));
  CHECK(rcl_init(count, words, &options, &context));
  CHECK(rcl_node_init(&node, "locker", "", &context, &node_options));
  if (strcmp(words[1], "job") == 0) {
    CHECK(rcl_clock_init(RCL_STEADY_TIME, &clock, &allocator));
    CHECK(rcl_timer_init2(&timer, &clock, &context, 1000000, measure, allocator, true));
    CHECK(rcl_timer_call(&timer));
  } else {
    measure(NULL, 0);
  }
  CHECK(rcl_node_fini(&node));
  return 0;
}
