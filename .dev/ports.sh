# shellcheck shell=bash
# The checks on another distribution and on another processor.

# The oldest Rust that the project allows, so this checks that promise too.
CROSS_RUST=1.88.0
CROSS_TARGET=aarch64-unknown-linux-gnu
CROSS_PACKAGES=()
[[ $(uname -m) == aarch64 ]] || CROSS_PACKAGES=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross)
GATE_TESTS=(tests/test_gates.py tests/test_missing_functions.py)

# From conda-forge, since the Rust that is installed may have no way to add a target.
make_cross_rust() {
  local packages=(rust rust-std-x86_64-unknown-linux-gnu "rust-std-$CROSS_TARGET")
  use_tools conda
  step "Installing Rust $CROSS_RUST for $CROSS_TARGET into $1"
  "$TOOLS/bin/python" "$ROOT/.dev/conda_install.py" "$1" "${packages[@]/%/ ==$CROSS_RUST}"
}

# Sets CROSS_CARGO.
use_cross_rust() {
  local rust=$CACHE/rust-$CROSS_RUST-$CROSS_TARGET
  CROSS_CARGO=(cargo)
  [[ $(uname -m) != aarch64 ]] || return 0
  cached "$rust" make_cross_rust "$rust"
  CROSS_CARGO=(env "PATH=$rust/bin:$PATH" CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc cargo)
}

# Builds and links every crate that needs no ROS library, the preload library among them.
build_for_aarch64() {
  use_cross_rust
  "${CROSS_CARGO[@]}" build --quiet --locked --profile unoptimised --target "$CROSS_TARGET" \
    --target-dir "$ROOT/target/aarch64"
}

test_aarch64() {
  step "The build for aarch64"
  need_debian_packages "${CROSS_PACKAGES[@]}"
  build_for_aarch64
}

# ./dev again, on Kilted's wheels whatever is sourced.
dev_on_kilted() {
  env -u ROS_DISTRO -u AMENT_PREFIX_PATH -u CMAKE_PREFIX_PATH -u LD_LIBRARY_PATH -u PYTHONPATH \
    FRESHNESS_WHEELS=kilted "$ROOT/dev" "$@"
}

# Most crates know nothing of ROS, and cargo then builds only the others again.
seed_kilted_build() {
  local profile seed
  for profile in release hooks; do
    seed=$ROOT/target/kilted/$profile
    [[ ! -e $seed && -e $ROOT/target/$profile ]] || continue
    mkdir -p "$ROOT/target/kilted"
    rm -rf "$seed.partial"
    cp -a "$ROOT/target/$profile" "$seed.partial"
    mv "$seed.partial" "$seed"
  done
}

test_kilted() {
  step "The gate on Kilted"
  seed_kilted_build
  (($#)) || set -- "${GATE_TESTS[@]}"
  dev_on_kilted test live "$@"
}
