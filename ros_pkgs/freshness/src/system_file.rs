//! Reads the system file that an argument names.

use std::path::Path;

use anyhow::Result;
use freshness_document::Document;
use freshness_os::package;
use freshness_synth::System;

pub fn read_system(path: &Path) -> Result<System> {
    Ok(System::parse(&Document::read(&package::resolve(path)?)?)?)
}
