//! From bytes to text, in whichever encoding and line ending an editor has saved them.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub fn decode(bytes: &[u8]) -> String {
    let (encoding, body) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, length)), _) => (Some(encoding), &bytes[length..]),
        (None, [1..=255, 0, ..]) => (Some(UTF_16LE), bytes),
        (None, [0, 1..=255, ..]) => (Some(UTF_16BE), bytes),
        (None, _) => (None, bytes),
    };
    let text = match encoding {
        Some(wide) if wide == UTF_16LE || wide == UTF_16BE => {
            wide.decode_without_bom_handling(body).0.into_owned()
        }
        _ => decode_narrow(body),
    };
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Only the bytes that are not UTF-8 are read as Latin-1, since a file that two editors
/// have touched may hold both.
fn decode_narrow(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        let (latin, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
        text.extend(latin.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c }));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn utf16_is_read_with_or_without_its_mark() {
        for text in ["a: 5µs\r\n", "\u{feff}a: 5µs\r\n"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
                assert_eq!(decode(&bytes), "a: 5µs\n");
            }
        }
    }

    #[test]
    fn latin1_and_utf8_may_share_a_line() {
        assert_eq!(decode(b"a: 5\xc2\xb5s # gr\xf6\xdfer\r"), "a: 5µs # größer\n");
    }
}
