# shellcheck shell=bash
# The checks on another distribution and on another processor.

# The oldest Rust that the project allows, so this checks that promise too.
CROSS_RUST=1.88.0
CROSS_TARGET=aarch64-unknown-linux-gnu
GATE_TESTS=(tests/test_gates.py tests/test_missing_functions.py)

# From conda-forge, since the Rust that is installed may have no way to add a target.
make_cross_rust() {
  local packages=(rust rust-std-x86_64-unknown-linux-gnu "rust-std-$CROSS_TARGET")
  use_tools conda
  step "Installing Rust $CROSS_RUST for $CROSS_TARGET into $1"
  "$TOOLS/bin/python" "$ROOT/.dev/conda_install.py" "$1" "${packages[@]/%/ ==$CROSS_RUST}"
}

need_cross_compiler() {
  [[ $(uname -m) == aarch64 ]] || need_debian_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross
}

# Builds and links every crate that needs no ROS library, the preload library among them.
build_for_aarch64() {
  local rust=$CACHE/rust-$CROSS_RUST-$CROSS_TARGET cargo=(cargo)
  if [[ $(uname -m) != aarch64 ]]; then
    cached "$rust" make_cross_rust "$rust"
    cargo=(env "PATH=$rust/bin:$PATH" CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc cargo)
  fi
  "${cargo[@]}" build --quiet --locked --profile unoptimised --target "$CROSS_TARGET" \
    --target-dir "$ROOT/target/aarch64"
}

test_aarch64() {
  step "The build for aarch64"
  need_cross_compiler
  build_for_aarch64
}

# ./dev again, on Kilted's wheels whatever is sourced.
dev_on_kilted() {
  env -u ROS_DISTRO -u AMENT_PREFIX_PATH -u CMAKE_PREFIX_PATH -u LD_LIBRARY_PATH -u PYTHONPATH \
    FRESHNESS_WHEELS=kilted "$ROOT/dev" "$@"
}

build_on_kilted() {
  local seed=$ROOT/target/kilted/release
  # Most crates know nothing of ROS, and cargo then builds only the others again.
  if [[ ! -e $seed && -e $ROOT/target/release ]]; then
    mkdir -p "$ROOT/target/kilted"
    rm -rf "$seed.partial"
    cp -a "$ROOT/target/release" "$seed.partial"
    mv "$seed.partial" "$seed"
  fi
  dev_on_kilted exec true
}

test_kilted() {
  step "The gate on Kilted"
  build_on_kilted
  (($#)) || set -- "${GATE_TESTS[@]}"
  dev_on_kilted test live "$@"
}
