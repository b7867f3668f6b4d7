//! Starts the coordinator and the monitor for `freshness run --system` and `--auto`.

use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result};
use freshness_os::{Namespace, package};
use freshness_synth::file::quoted;

use crate::helpers::helper;
use crate::system_file::read_system;

/// They last as long as this process. Each gets every parameter, and reads those that are its own.
pub fn start(
    system: Option<&Path>,
    parameters: &[(String, String)],
    robot: &Namespace,
) -> Result<()> {
    let plan = system.map_or(Ok("auto:=true".to_owned()), system_parameter)?;
    for node in ["freshness_coordinator", "freshness_monitor"] {
        let mut command = helper(&format!("lib/{node}/{node}"), robot)?;
        command.stdin(Stdio::null()).stdout(std::io::stderr());
        command.args(["--ros-args", "--param", &plan]);
        for (name, value) in parameters {
            command.args(["--param", &format!("{name}:={value}")]);
        }
        freshness_os::start_companion(&mut command)
            .with_context(|| format!("{node} cannot be started"))?;
    }
    Ok(())
}

fn system_parameter(system: &Path) -> Result<String> {
    // The error is then said once, and before all that the command prints.
    read_system(system)?;
    let path = std::path::absolute(package::resolve(system)?)?;
    let path = path.to_str().with_context(|| format!("{} is not UTF-8", path.display()))?;
    Ok(format!("system:={}", quoted(path)))
}
