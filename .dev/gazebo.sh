# shellcheck shell=bash
# Gazebo Classic 11 from Debian 11, unpacked into the cache. It needs no root, and changes nothing
# on the machine.

GAZEBO_VERSION=11.1.0+dfsg-6
GAZEBO_PLUGIN_SOURCE=$ROOT/ros_pkgs/freshness_aeb/gazebo_plugin/plugin.cpp

debian_mirror() {
  # shellcheck disable=SC2016 # apt expands these itself
  apt-get indextargets --no-release-info --format '$(REPO_URI)' 'Component: main' |
    grep -m1 -E '/debian/?$'
}

make_gazebo() {
  local tree=$1 state=$1/apt mirror=${DEBIAN_MIRROR:-$(debian_mirror || true)} package
  local keyring=/usr/share/keyrings/debian-archive-keyring.gpg
  [[ -n $mirror ]] || fail "apt knows no Debian mirror to take Gazebo from: set DEBIAN_MIRROR"
  step "Unpacking Gazebo $GAZEBO_VERSION into $tree (2 GB)"
  mkdir -p "$state"/{lists,cache/archives}/partial "$state/none"
  touch "$state/status"
  echo "deb [signed-by=$keyring] $mirror bullseye main" >"$state/sources.list"
  local apt=(apt-get -q -o "Dir::Etc::sourcelist=$state/sources.list" -o "Dir::Etc::sourceparts=$state/none"
    -o "Dir::State::lists=$state/lists" -o "Dir::State::status=$state/status" -o "Dir::Cache=$state/cache"
    -o Debug::NoLocking=1 -o "APT::Sandbox::User=$(id -un)")
  "${apt[@]}" update
  "${apt[@]}" install -y --download-only --no-install-recommends \
    "gazebo=$GAZEBO_VERSION" "libgazebo-dev=$GAZEBO_VERSION" libstdc++-10-dev libgl1-mesa-dri |
    grep --line-buffered -E '^(Need to get|Get:[0-9]*00 |Fetched|E:)'
  for package in "$state"/cache/archives/*.deb; do dpkg-deb --extract "$package" "$tree"; done
  rm -r "$state"
  # A link to an absolute path would lead out of the tree.
  find "$tree" -type l -lname '/*' -print0 | while read -rd '' link; do
    ln -sfn "$tree$(readlink "$link")" "$link"
  done
}

build_gazebo_plugin() {
  local include=$GAZEBO_ROOT/usr/include folder flags=()
  step "Building the Gazebo plugin"
  for folder in "$include"/{c++/10,x86_64-linux-gnu/c++/10,gazebo-11,sdformat-9.3,ignition/*,OGRE*}; do
    flags+=(-isystem "$folder")
  done
  mkdir -p "$1"
  g++ --sysroot="$GAZEBO_ROOT" -nostdinc++ "${flags[@]}" -std=c++17 -Wall -Wextra -Werror \
    -fPIC -shared -nodefaultlibs -DBOOST_BIND_GLOBAL_PLACEHOLDERS "$GAZEBO_PLUGIN_SOURCE" -o "$1/libfreshness_vehicle.so"
}

# Sets GAZEBO_ROOT and GAZEBO_PLUGIN.
use_gazebo() {
  need_debian_packages debian-archive-keyring
  export GAZEBO_ROOT=$CACHE/gazebo-$GAZEBO_VERSION GAZEBO_PLUGIN
  cached "$GAZEBO_ROOT" make_gazebo "$GAZEBO_ROOT"
  GAZEBO_PLUGIN=$CACHE/gazebo-plugin-$(digest "$GAZEBO_PLUGIN_SOURCE")
  cached "$GAZEBO_PLUGIN" build_gazebo_plugin "$GAZEBO_PLUGIN"
}
