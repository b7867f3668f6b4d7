# shellcheck shell=bash
# Runs all the tests in the least time. The live tests mostly wait, so other work runs in lanes
# beside them. Each lane has a log in target/.

declare -A LANES=()

start_lane() {
  local name=$1
  shift
  mkdir -p "$ROOT/target"
  # Job control gives the lane a process group of its own, so that it can be ended as one.
  set -m
  ("$@") </dev/null &>"$ROOT/target/$name.log" &
  LANES[$name]=$!
  set +m
  trap interrupt_lanes EXIT
}

# As Ctrl-C would, so that a test stops the nodes that it has started.
interrupt_lanes() {
  local group
  for group in "${LANES[@]}"; do
    kill -INT -- "-$group" 2>/dev/null || true
  done
  wait
}

# Has the lane's exit status.
await_lane() {
  local status=0
  wait "${LANES[$1]}" || status=$?
  unset "LANES[$1]"
  return "$status"
}

# The same, and it prints the lane's log.
finish_lane() {
  local status=0
  await_lane "$1" || status=$?
  cat "$ROOT/target/$1.log"
  return "$status"
}

use_only_idle_time() { chrt --idle --pid 0 "$BASHPID"; }

# These two only save time: each part makes whatever is still missing, and reports what fails.
install_ahead() {
  use_only_idle_time
  use_tools checks
  (WHEELS=kilted ROS_DISTRO='' use_ros)
  use_gazebo
  use_cross_rust
}

build_ahead() {
  use_only_idle_time
  dev_on_kilted exec true
  test_lint
  test_rust --no-run
  build_for_aarch64
}

# These run on simulated time, so a busy machine changes no result.
LONG_TESTS=tests/test_never_worse.py

test_everything() {
  # First, since apt does one thing at a time.
  need_debian_packages "${BUILD_PACKAGES[@]}" "${LIVE_PACKAGES[@]}" "${CROSS_PACKAGES[@]}"
  start_lane installing install_ahead
  enter_workspace
  use_tools checks
  seed_kilted_build

  # These tests have nodes on the wall clock, so nothing but idle work may run beside them.
  start_lane building build_ahead
  side_by_side 4 -m 'not quiet' --ignore "$LONG_TESTS"
  await_lane installing || true
  await_lane building || true
  # Even an idle build slows a robot, and `learn` then plans for that.
  start_lane kilted test_kilted
  side_by_side 2 -m quiet
  finish_lane kilted

  start_lane simulated side_by_side 3 "$LONG_TESTS"
  test_lint
  test_rust
  test_gazebo
  test_aarch64
  finish_lane simulated
}
