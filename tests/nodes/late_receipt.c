// Preloaded, it has the middleware give the time of the take as `received_timestamp`, as Cyclone
// DDS does.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <time.h>

typedef int (*take_t)(void *, void *, void *, int64_t *, void *);

static int take(const char * name, void * reader, void * into, void * taken, int64_t * info, void * allocation) {
  void * rcl = dlopen("librcl.so", RTLD_LAZY | RTLD_NOLOAD);
  const int code = ((take_t)dlsym(rcl, name))(reader, into, taken, info, allocation);
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  info[1] = now.tv_sec * 1000000000LL + now.tv_nsec;
  return code;
}

int rmw_take_with_info(void * reader, void * into, void * taken, int64_t * info, void * allocation) {
  return take(__func__, reader, into, taken, info, allocation);
}

int rmw_take_serialized_message_with_info(void * reader, void * into, void * taken, int64_t * info, void * allocation) {
  return take(__func__, reader, into, taken, info, allocation);
}
