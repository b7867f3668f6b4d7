# shellcheck shell=bash
# A Debian package of the freshness command.

# With the whole workspace's features, so that cargo can reuse its build. Nothing of ROS is compiled.
build_only_the_command() {
  cargo build --release --locked --manifest-path "$ROOT/Cargo.toml" --workspace --bin freshness \
    --target-dir "$ROOT/target"
}

# Prints the package's path.
make_package() {
  local folder=$1 tree command=$ROOT/target/release/freshness version architecture
  build_only_the_command
  version=$("$command" --version | cut -d' ' -f2)
  architecture=$(dpkg --print-architecture)
  tree=$(mktemp -d)
  install -D "$command" "$tree/usr/bin/freshness"
  install -Dm644 "$ROOT/LICENSE" "$tree/usr/share/doc/freshness/copyright"
  "$command" completions bash | install -Dm644 /dev/stdin "$tree/usr/share/bash-completion/completions/freshness"
  "$command" completions zsh | install -Dm644 /dev/stdin "$tree/usr/share/zsh/vendor-completions/_freshness"
  install -Dm644 /dev/stdin "$tree/DEBIAN/control" <<CONTROL
Package: freshness
Version: $version
Architecture: $architecture
Depends: libc6 (>= $(getconf GNU_LIBC_VERSION | cut -d' ' -f2)), libgcc-s1
Maintainer: The Freshness developers <maintainers@freshness.invalid>
Description: Release offsets that keep ROS 2 data fresh
CONTROL
  chmod 755 "$tree"
  dpkg-deb --root-owner-group --build "$tree" "$folder" >&2
  rm -r "$tree"
  echo "$folder/freshness_${version}_$architecture.deb"
}
