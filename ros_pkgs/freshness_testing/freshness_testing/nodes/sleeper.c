// A thread that is no loop of any node. It prints the least time that a call of nanosleep has taken,
// in picoseconds, as the mean of many. Linux refuses each at once, as a real sleep would hide the call.

#include <stdio.h>
#include <time.h>

enum { ROUNDS = 50, SLEEPS = 2000 };

static long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

int main(void) {
  const struct timespec negative = {-1, 0};
  long least = 0;
  for (int round = 0; round < ROUNDS; ++round) {
    const long start = now();
    for (int sleep = 0; sleep < SLEEPS; ++sleep) {
      nanosleep(&negative, NULL);
    }
    const long took = now() - start;
    least = round == 0 || took < least ? took : least;
  }
  printf("%ld\n", least * 1000 / SLEEPS);
  return 0;
}
