//! Whether a topic's messages begin with a stamp, and what it says. The rest is never decoded.

use freshness_time::Time;
use freshness_wire::stamp;

use super::{Channel, Message};

/// A stamp and the longest frame name that is believed, after the four bytes that name the encoding.
const HEAD: usize = 4 + 8 + 4 + 256;

/// Where a topic's stamps are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stamps {
    Absent,
    First,
    /// In the first element of a list, as on `/tf`.
    InAList,
    /// The recording has no definition of the type, so the first message settles it.
    Unknown,
}

impl Stamps {
    pub fn of(channel: &Channel) -> Self {
        match channel.definition.and_then(first_field) {
            _ if !channel.is_cdr => Self::Absent,
            _ if channel.message_type == "tf2_msgs/msg/TFMessage" => Self::InAList,
            Some(("std_msgs/Header" | "std_msgs/msg/Header" | "Header", _)) => Self::First,
            Some(("builtin_interfaces/Time" | "builtin_interfaces/msg/Time", "stamp")) => {
                Self::First
            }
            Some(_) => Self::Absent,
            None => Self::Unknown,
        }
    }

    /// Nothing for a message that has no stamp. An `Err` says why its stamp is of no use.
    pub fn read(
        &mut self,
        message: &Message,
        spare: &mut Vec<u8>,
    ) -> Option<Result<Time, &'static str>> {
        if *self == Self::Absent {
            return None;
        }
        let bytes = message.unpacked(HEAD, spare);
        if *self == Self::Unknown {
            *self = if looks_like_a_header(bytes) { Self::First } else { Self::Absent };
        }
        let stamp = match self {
            Self::First => stamp::read(bytes),
            // An empty list ends before it.
            Self::InAList => stamp::read(&[bytes.get(..4)?, bytes.get(8..16)?].concat()),
            Self::Absent | Self::Unknown => return None,
        };
        Some(match stamp {
            Ok(0) => Err("its stamp is zero"),
            other => other.map(Time::from_nanos),
        })
    }
}

/// Its type and its name. A constant is no field.
fn first_field(definition: &str) -> Option<(&str, &str)> {
    let mut lines = definition.lines().map(|line| line.split('#').next().unwrap_or_default());
    lines.find_map(|line| {
        let mut words = line.split_whitespace();
        let (kind, name) = (words.next()?, words.next()?);
        let is_constant =
            name.contains('=') || words.next().is_some_and(|word| word.starts_with('='));
        (!is_constant).then_some((kind, name))
    })
}

/// A time, and then the name of a frame: its length, so many letters, and a zero.
fn looks_like_a_header(bytes: &[u8]) -> bool {
    let frame = || {
        let length = *bytes.get(12..)?.first_chunk()?;
        let is_little_endian = bytes[1] % 2 == 1;
        let length =
            if is_little_endian { u32::from_le_bytes(length) } else { u32::from_be_bytes(length) };
        bytes[16..bytes.len().min(HEAD)].get(..length as usize)?.strip_suffix(&[0])
    };
    stamp::read(bytes).is_ok() && frame().is_some_and(|name| name.iter().all(u8::is_ascii_graphic))
}
