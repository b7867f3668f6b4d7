# shellcheck shell=bash
# Builds the workspace with colcon and puts it in the environment.

TARGET=$ROOT/target
[[ $WHEELS == jazzy ]] || TARGET+=/$WHEELS
INSTALL=$TARGET/colcon/install
BUILD_PACKAGES=(python3-venv python3-dev cmake make g++ clang libclang-dev iproute2)

prepend() {
  local name=$1 entry=$2
  [[ :${!name:-}: == *":$entry:"* ]] || export "$name=$entry${!name:+:${!name}}"
}

source_listing() {
  echo "$AMENT_PREFIX_PATH"
  find "$ROOT"/{Cargo.toml,Cargo.lock,synth,ros_pkgs,launch,config} \
    \( -name target -o -name __pycache__ \) -prune -o -type f -printf '%p %s %T@\n'
}

build() {
  local stamp=$TARGET/colcon/built-from sources
  sources=$(source_listing | sort | digest -)
  mkdir -p "$TARGET/colcon"
  touch "$ROOT/target/COLCON_IGNORE"
  (
    flock 9
    [[ -e $stamp && $(<"$stamp") == "$sources" ]] && exit 0
    step "Building (the first time takes a few minutes)"
    rm -f "$stamp"
    # Installing never removes a file, and a scenario that is gone would still be listed.
    rm -rf "$INSTALL/share/freshness_aeb/scenarios"
    CARGO_TARGET_DIR=$TARGET colcon --log-base "$TARGET/colcon/log" build \
      --base-paths "$ROOT/ros_pkgs" --build-base "$TARGET/colcon/build" \
      --install-base "$INSTALL" --merge-install --executor sequential \
      --event-handlers console_direct+ \
      --cmake-args --no-warn-unused-cli --log-level=WARNING -DCMAKE_INSTALL_MESSAGE=NEVER \
      -DCMAKE_RULE_MESSAGES=OFF -DCMAKE_TARGET_MESSAGES=OFF -DBUILD_TESTING=OFF >&2
    echo "$sources" >"$stamp"
  ) 9>"$stamp.lock"
}

enter_workspace() {
  command -v cargo >/dev/null || fail "cargo was not found: install Rust 1.88 or later"
  need_debian_packages "${BUILD_PACKAGES[@]}"
  use_ros
  command -v colcon >/dev/null || fail "colcon was not found: install python3-colcon-common-extensions"
  mkdir -p "$INSTALL"
  prepend AMENT_PREFIX_PATH "$INSTALL"
  prepend CMAKE_PREFIX_PATH "$INSTALL"
  prepend PATH "$INSTALL/bin"
  prepend LD_LIBRARY_PATH "$INSTALL/lib"
  prepend PYTHONPATH "$INSTALL/lib/$(python_tag)/site-packages"
  build
  # The same r2r settings as the build had, so that cargo reuses it.
  # shellcheck source=/dev/null
  source "$TARGET/r2r.env"
  # Only where cargo would not find it, since `./dev exec` may build someone's own crate.
  [[ $WHEELS == jazzy ]] || export CARGO_TARGET_DIR=$TARGET
}
