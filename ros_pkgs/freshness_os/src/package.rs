//! Files that are named by their ROS package, as in `package://my_robot/config/robot.yaml`.

use std::ffi::OsStr;
use std::io::{Error, ErrorKind, Result};
use std::path::{Path, PathBuf};

const SCHEME: &str = "package://";

/// The first of `prefixes` that has the package. They are written as in `AMENT_PREFIX_PATH`.
pub fn prefix(package: &str, prefixes: &OsStr) -> Option<PathBuf> {
    let marker = Path::new("share/ament_index/resource_index/packages").join(package);
    std::env::split_paths(prefixes).find(|prefix| prefix.join(&marker).is_file())
}

/// Where the file is, in the package's share folder. Any other path is given back as it is.
pub fn resolve(path: &Path) -> Result<PathBuf> {
    let Some(name) = path.to_str().and_then(|text| text.strip_prefix(SCHEME)) else {
        return Ok(path.to_owned());
    };
    let (package, file) = name.split_once('/').unwrap_or((name, ""));
    let prefixes = std::env::var_os("AMENT_PREFIX_PATH").unwrap_or_default();
    match prefix(package, &prefixes) {
        Some(prefix) => Ok(prefix.join("share").join(package).join(file.trim_start_matches('/'))),
        None => {
            let cause = format!("there is no package {package}: source its workspace");
            Err(Error::new(ErrorKind::NotFound, cause))
        }
    }
}
