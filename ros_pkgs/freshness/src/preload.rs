//! What it takes to get the preload library into a program, and what can keep it out.

use std::ffi::{OsStr, OsString};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::Mode;
use rustix::process::{getgid, getuid};

/// Says whether a process is meant to have the library, whatever becomes of `LD_PRELOAD`.
pub const SWITCH: &str = "FRESHNESS_PRELOAD";

/// The value for `LD_PRELOAD`: our library, ahead of the user's own.
pub fn libraries(ours: PathBuf) -> OsString {
    // LD_PRELOAD cannot hold a path with a space, but the workspace's LD_LIBRARY_PATH can.
    let path_fits = ours.to_str().is_some_and(|path| !path.contains([' ', ':']));
    let mut libraries =
        if path_fits { ours.into_os_string() } else { "libfreshness_preload.so".into() };
    if let Some(others) = std::env::var_os("LD_PRELOAD") {
        libraries.push(" ");
        libraries.push(others);
    }
    libraries
}

/// The options that let a program built with AddressSanitizer start, ahead of the user's own.
pub fn sanitizer_options() -> OsString {
    let mut options = OsString::from("verify_asan_link_order=0:");
    options.push(std::env::var_os("ASAN_OPTIONS").unwrap_or_default());
    options
}

/// Why Linux will ignore `LD_PRELOAD` for this program, if it will.
pub fn obstacle(program: &OsStr) -> Option<&'static str> {
    obstacle_for(&locate(program)?, getuid().as_raw(), getgid().as_raw())
}

fn locate(program: &OsStr) -> Option<PathBuf> {
    if program.as_encoded_bytes().contains(&b'/') {
        return Some(program.into());
    }
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders).map(|folder| folder.join(program)).find(|path| path.is_file())
}

/// The loader distrusts its environment whenever starting a program gains privileges.
fn obstacle_for(path: &Path, user: u32, group: u32) -> Option<&'static str> {
    let file = path.metadata().ok()?;
    let mode = Mode::from_raw_mode(file.mode());
    let has_capabilities = rustix::fs::getxattr(path, "security.capability", &mut [0; 64]).is_ok();
    if has_capabilities && user != 0 {
        Some("it has file capabilities")
    } else if mode.contains(Mode::SUID) && file.uid() != user {
        Some("it is setuid")
    } else if mode.contains(Mode::SGID) && file.gid() != group {
        Some("it is setgid")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn a_setuid_or_setgid_program_is_an_obstacle_only_for_others() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let user = getuid().as_raw();
        let group = getgid().as_raw();
        for (mode, why) in
            [(0o755, None), (0o4755, Some("it is setuid")), (0o2755, Some("it is setgid"))]
        {
            std::fs::set_permissions(&file, PermissionsExt::from_mode(mode)).unwrap();
            assert_eq!(obstacle_for(file.path(), user + 1, group + 1), why);
            assert_eq!(obstacle_for(file.path(), user, group), None);
        }
    }
}
