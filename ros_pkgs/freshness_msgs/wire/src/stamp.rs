//! The stamp at the head of a serialised message. The rest of it is never decoded.

/// Nanoseconds since the clock's zero, or why the bytes hold no usable stamp.
pub fn read(message: &[u8]) -> Result<i64, &'static str> {
    const TRUNCATED: &str = "the message ends before its stamp does";
    // The encapsulation kinds of DDS-XTypes 1.3. Odd ones are little-endian.
    let (&[0, kind, _, _], body) = message.split_first_chunk().ok_or(TRUNCATED)? else {
        return Err("the message is not in CDR");
    };
    if !matches!(kind, 0 | 1 | 6 | 7) {
        return Err("the message is not in plain CDR");
    }
    let word = |at: usize| {
        let bytes = *body.get(at..).and_then(<[u8]>::first_chunk).ok_or(TRUNCATED)?;
        Ok::<_, &str>(if kind % 2 == 1 {
            i32::from_le_bytes(bytes)
        } else {
            i32::from_be_bytes(bytes)
        })
    };
    match (word(0)?, word(4)?) {
        (..0, _) => Err("its stamp is negative"),
        (seconds, nanos @ 0..1_000_000_000) => {
            Ok(i64::from(seconds) * 1_000_000_000 + i64::from(nanos))
        }
        _ => Err("its stamp has a second or more of nanoseconds"),
    }
}

#[cfg(test)]
mod tests {
    use super::read;

    #[test]
    fn both_byte_orders_are_read() {
        assert_eq!(read(&[0, 1, 0, 0, 2, 0, 0, 0, 5, 0, 0, 0, 9]), Ok(2_000_000_005));
        assert_eq!(read(&[0, 0, 0, 0, 0, 0, 0, 2, 0, 0, 0, 5]), Ok(2_000_000_005));
    }

    #[test]
    fn a_truncated_or_odd_message_is_refused() {
        let whole = [0, 1, 0, 0, 2, 0, 0, 0, 5, 0, 0, 0];
        assert!((0..whole.len()).all(|length| read(&whole[..length]).is_err()));
        for (at, cause) in
            [(0, "not in CDR"), (1, "not in plain CDR"), (7, "negative"), (11, "nanoseconds")]
        {
            let mut odd = whole;
            odd[at] = 0xff;
            assert!(read(&odd).unwrap_err().contains(cause));
        }
    }
}
