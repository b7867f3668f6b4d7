# shellcheck shell=bash
# The live tests mostly wait, so the other parts are built meanwhile, on CPU time that nothing else
# wants. This only saves time: each part builds again whatever is missing, and reports what fails.

start_preparing_other_parts() {
  need_cross_compiler
  # Job control gives the builds a process group of their own, so that they can be ended together.
  set -m
  (
    chrt --idle --pid 0 "$BASHPID"
    # First, since a live test needs it.
    build_only_the_command
    test_lint
    test_rust --no-run
    build_on_kilted
    build_for_aarch64
    use_gazebo
  ) </dev/null &>"$ROOT/target/meanwhile.log" &
  PREPARATIONS=$!
  set +m
  trap 'kill -- "-$PREPARATIONS" 2>/dev/null || true' EXIT
}

await_preparations() {
  [[ -n ${PREPARATIONS:-} ]] || return 0
  wait "$PREPARATIONS" || true
  trap - EXIT
  PREPARATIONS=
}
