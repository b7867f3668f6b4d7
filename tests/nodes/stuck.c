// Preloaded, this does to a process every time what Fast DDS does to one in a thousand:
// its node never ends, and nor does the library's own clean-up after it.
#include <stdatomic.h>
#include <unistd.h>

static atomic_bool is_stuck;

int rcl_node_fini(void *node) {
  (void)node;
  is_stuck = 1;
  for (;;) pause();
}

__attribute__((destructor)) static void clean_up(void) {
  while (is_stuck) pause();
}
