// Preloaded, it has the middleware sleep as it publishes, as Fast DDS may when it opens shared memory.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <unistd.h>

typedef int (*publish_t)(void *, void *, void *);

int rmw_publish(void * publisher, void * message, void * allocation) {
  void * rcl = dlopen("librcl.so", RTLD_LAZY | RTLD_NOLOAD);
  usleep(5000);
  return ((publish_t)dlsym(rcl, __func__))(publisher, message, allocation);
}
