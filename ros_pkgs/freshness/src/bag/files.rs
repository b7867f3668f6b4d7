//! Finds the files of a recording, in order. Their format is told from their content, not their names.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use freshness_document::Document;
use freshness_document::yaml::Value;

use super::ZSTD_MAGIC;

pub const METADATA: &str = "metadata.yaml";
const ENDINGS: [&str; 4] = [".mcap", ".db3", ".mcap.zstd", ".db3.zstd"];
const SQLITE_MAGIC: &[u8] = b"SQLite format 3\0";
const ROS_1_MAGIC: &[u8] = b"#ROSBAG V";
const GIT_LFS_MAGIC: &[u8] = b"version https://";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Mcap,
    Sqlite,
    /// It ends before it says which it is.
    CutOff,
}

pub struct Part {
    pub path: PathBuf,
    pub size: u64,
    pub storage: Storage,
    /// As a whole, by rosbag2's compression mode `file`.
    pub is_compressed: bool,
}

/// `path` is a recording's folder, its metadata, or one of its files.
pub fn find(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<Part>> {
    let paths = if path.is_dir() {
        in_folder(path, warnings)?
    } else if path.is_file() && path.ends_with(METADATA) {
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        in_folder(parent.unwrap_or(Path::new(".")), warnings)?
    } else {
        vec![path.to_owned()]
    };
    paths.into_iter().map(identify).collect()
}

fn in_folder(folder: &Path, warnings: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let name = folder.display();
    let found = found_in(folder).with_context(|| format!("{name} cannot be read"))?;
    let metadata = folder.join(METADATA);
    ensure!(
        !found.is_empty() || metadata.exists(),
        "{name} is no rosbag2 recording: it has no {METADATA}, and no .mcap or .db3 file"
    );
    let listed = if metadata.exists() {
        listed_in(&metadata)
    } else {
        Err(format!("{name} has no {METADATA}"))
    };
    let paths = match listed {
        Ok(listed) => {
            let (mut there, missing): (Vec<_>, Vec<_>) =
                listed.into_iter().partition(|path| path.exists());
            warnings.extend(missing.iter().map(|path| format!("{} is missing", path.display())));
            if there.is_empty() && !found.is_empty() {
                warnings.push(format!("the other files in {name} are read instead"));
                there = found;
            }
            there
        }
        Err(why) => {
            warnings.push(format!("{why}, so its files are read in the order of their names"));
            found
        }
    };
    ensure!(!paths.is_empty(), "{name} has a {METADATA}, but no .mcap or .db3 file");
    Ok(paths)
}

/// An `Err` says why the metadata is of no use.
fn listed_in(metadata: &Path) -> Result<Vec<PathBuf>, String> {
    let unusable = || format!("{} does not list the recording's files", metadata.display());
    let root =
        Document::read(metadata).and_then(|document| document.yaml()).map_err(|_| unusable())?;
    let list =
        root.get("rosbag2_bagfile_information").and_then(|all| all.get("relative_file_paths"));
    let Some(Value::List(paths)) = list.map(|node| &node.value) else { return Err(unusable()) };
    // The oldest versions put the folder's name in front, and Windows writes its own separator.
    let names = paths.iter().filter_map(|path| path.scalar()?.rsplit(['/', '\\']).next());
    Ok(names.map(|name| metadata.with_file_name(name)).collect())
}

/// `bag_2` comes before `bag_10`. A file that has been unpacked beside itself counts once.
fn found_in(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut names = Vec::new();
    for entry in folder.read_dir()? {
        let name = entry?.file_name();
        let text = name.to_string_lossy();
        let is_unpacked =
            text.strip_suffix(".zstd").is_some_and(|plain| folder.join(plain).exists());
        // macOS leaves a hidden `._NAME` beside each file that it copies.
        let is_hidden = text.starts_with('.');
        if ENDINGS.iter().any(|ending| text.ends_with(ending)) && !is_hidden && !is_unpacked {
            names.push(name);
        }
    }
    names.sort_by_key(|name| {
        let text = name.to_string_lossy().into_owned();
        let (stem, rest) = text.rsplit_once('_').unwrap_or((&text, ""));
        let number = rest.split('.').next().and_then(|digits| digits.parse::<u64>().ok());
        (stem.to_owned(), number, name.clone())
    });
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

fn identify(path: PathBuf) -> Result<Part> {
    let name = path.display();
    let unreadable = || format!("{name} cannot be read");
    let file = path.metadata().with_context(unreadable)?;
    ensure!(file.is_file(), "{name} is no regular file, and a recording must be read by seeking");
    let mut head = head_of(File::open(&path).with_context(unreadable)?);
    let is_compressed = head.starts_with(ZSTD_MAGIC);
    if is_compressed {
        head = head_of(zstd::Decoder::new(File::open(&path)?)?);
    }
    let storage = match &head {
        head if head.starts_with(mcap::MAGIC) => Storage::Mcap,
        head if head.starts_with(SQLITE_MAGIC) => Storage::Sqlite,
        head if mcap::MAGIC.starts_with(head) || SQLITE_MAGIC.starts_with(head) => Storage::CutOff,
        head if head.starts_with(ROS_1_MAGIC) => {
            bail!("{name} is a ROS 1 bag. Convert it first, as `rosbags-convert` does")
        }
        head if head.starts_with(GIT_LFS_MAGIC) => {
            bail!("{name} only points to a file in Git LFS. Get that with `git lfs pull`")
        }
        _ => bail!("{name} is no rosbag2 recording: it is neither MCAP nor SQLite"),
    };
    Ok(Part { size: file.len(), path, storage, is_compressed })
}

fn head_of(file: impl Read) -> Vec<u8> {
    let mut head = Vec::new();
    // What has been read until then stays.
    file.take(SQLITE_MAGIC.len() as u64).read_to_end(&mut head).ok();
    head
}
