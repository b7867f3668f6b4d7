//! Reads text and YAML files as people save them, with limits and line numbers.
//!
//! This crate is internal, and may change in any release. The exceptions are [`Document`] and
//! [`Error`]: they appear in the public API of `freshness_synth`, and keep working as it does.
//! The [`yaml`] tree that a document can give is not part of that promise.
//!
//! ```
//! use freshness_document::Document;
//!
//! let document = Document::from_bytes("robot.yaml", b"\xef\xbb\xbfcores: 2\r\ncores: 3\r\n")?;
//! let error = document.yaml().unwrap_err();
//! assert_eq!(error.line, Some(2));
//! # Ok::<(), freshness_document::Error>(())
//! ```

mod encoding;
mod error;
pub mod yaml;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use error::{Error, did_you_mean, is_printable, printable};

/// The largest file that is read.
pub const MAX_BYTES: usize = 8 << 20;

/// The decoded text of a file, and the name that errors give it.
#[derive(Clone, Debug)]
pub struct Document {
    name: String,
    text: String,
}

impl Document {
    /// Reads a file, but never more than [`MAX_BYTES`] of it.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let unreadable = |cause| Error::new(&name, format!("cannot be read: {cause}"));
        let file = File::open(path).map_err(unreadable)?;
        let mut bytes = Vec::new();
        // One byte more shows whether the file is over the limit.
        file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
        Self::from_bytes(&name, &bytes)
    }

    /// Decodes UTF-8, UTF-16 or Latin-1, with any kind of line ending.
    pub fn from_bytes(name: &str, bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > MAX_BYTES {
            return Err(Error::new(name, format!("is over the limit of {} MiB", MAX_BYTES >> 20)));
        }
        Ok(Self { name: name.to_owned(), text: encoding::decode(bytes) })
    }

    /// The name that errors give this document.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text, with `\n` line endings.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// An error that quotes a line, counted from 1.
    pub fn error_at(&self, line: usize, cause: impl Into<String>) -> Error {
        let quoted = self.text.lines().nth(line.saturating_sub(1));
        Error { line: Some(line), quoted: quoted.map(Box::from), ..Error::new(&self.name, cause) }
    }
}
