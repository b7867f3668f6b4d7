//! Finds installed packages and programs, for `$(find-pkg-share)` and its like.

use std::path::PathBuf;

use crate::outcome::{Outcome, Stop};
use crate::scope::Scope;

/// The install prefix of a package, from the ament index.
pub fn package_prefix(scope: &Scope, package: &str) -> Outcome<PathBuf> {
    let prefixes = scope.variable("AMENT_PREFIX_PATH").unwrap_or_default();
    freshness_os::package::prefix(package, prefixes.as_ref()).ok_or_else(|| {
        Stop::Unknown(format!("package `{package}` is not installed, or not sourced"))
    })
}

pub fn on_path(scope: &Scope, program: &str) -> Outcome<PathBuf> {
    std::env::split_paths(&scope.variable("PATH").unwrap_or_default())
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
        .ok_or_else(|| Stop::Unknown(format!("`{program}` is not on the PATH")))
}
