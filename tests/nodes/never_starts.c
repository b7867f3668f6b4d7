// Preloaded, this does what Fast DDS does when it finds a half-made port in shared memory: the
// process's node is never made.
#include <unistd.h>

int rcl_node_init(void) {
  for (;;) pause();
}
