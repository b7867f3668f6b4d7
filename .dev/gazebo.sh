# shellcheck shell=bash
# Gazebo Harmonic: the one that is installed, or else a pinned one from conda-forge in the cache.
# That needs no root, and changes nothing on the machine.

GAZEBO_LOCK=$ROOT/.dev/gazebo.lock
GAZEBO_PLUGIN_SOURCE=$ROOT/ros_pkgs/freshness_aeb/gazebo_plugin

# Prints the version of the installed Harmonic, if it has ray casts. They came with 8.9.
installed_gazebo_version() {
  command -v gz >/dev/null || return 1
  gz sim --versions 2>/dev/null | grep -m1 -E '^8\.(9|[1-9][0-9])\.'
}

make_gazebo() {
  [[ $(uname -m) == x86_64 ]] || fail "our pinned Gazebo is for x86-64 only: install Gazebo Harmonic"
  local packages
  mapfile -t packages <"$GAZEBO_LOCK"
  use_tools conda
  step "Installing Gazebo Harmonic into $1 (0.8 GB to download, 4 GB on disk)"
  "$TOOLS/bin/python" "$ROOT/.dev/conda_install.py" "$1" "${packages[@]}"
}

build_gazebo_plugin() {
  local folder=$1 cmake=(cmake)
  step "Building the Gazebo plugin"
  # Our own Gazebo has libraries that ROS has too, and must find its own.
  [[ -z $GAZEBO_ROOT ]] ||
    cmake=(env -u LD_LIBRARY_PATH "CMAKE_PREFIX_PATH=$GAZEBO_ROOT" cmake)
  {
    "${cmake[@]}" -S "$GAZEBO_PLUGIN_SOURCE" -B "$folder/build" -DCMAKE_CXX_FLAGS=-O1 &&
      "${cmake[@]}" --build "$folder/build" &&
      "${cmake[@]}" --install "$folder/build" --prefix "$folder"
  } &>"$folder.log" || fail "the plugin does not build, as $folder.log shows. An installed Gazebo" \
    "needs its headers (libgz-sim8-dev); FRESHNESS_GAZEBO=pinned uses ours instead"
  rm -r "$folder/build"
}

# Sets GAZEBO_PLUGIN, and GAZEBO_ROOT. That is empty for the installed Gazebo.
use_gazebo() {
  local identity
  export GAZEBO_ROOT='' GAZEBO_PLUGIN
  if [[ ${FRESHNESS_GAZEBO:-} != pinned ]] && identity=$(installed_gazebo_version); then
    identity+=$(command -v gz)
  else
    ! command -v gz >/dev/null || installed_gazebo_version >/dev/null ||
      step "The installed gz has no Gazebo Harmonic 8.9 or later, so ours is used"
    GAZEBO_ROOT=$CACHE/gazebo-$(digest "$GAZEBO_LOCK")
    cached "$GAZEBO_ROOT" make_gazebo "$GAZEBO_ROOT"
    identity=$GAZEBO_ROOT
  fi
  GAZEBO_PLUGIN=$CACHE/gazebo-plugin-$(digest "$GAZEBO_PLUGIN_SOURCE"/* - <<<"$identity")
  cached "$GAZEBO_PLUGIN" build_gazebo_plugin "$GAZEBO_PLUGIN"
}
