// A team's own preload library, such as a tracer: it says so when the node first publishes.

#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

typedef int (*publish_t)(void *, void *, void *);

int rcl_publish(void * publisher, void * message, void * allocation) {
  static int calls;
  if (++calls == 1) {
    fprintf(stderr, "the other library saw a message\n");
  }
  void * rcl = dlopen("librcl.so", RTLD_LAZY | RTLD_NOLOAD);
  return ((publish_t)dlsym(rcl, __func__))(publisher, message, allocation);
}
