//! What the middleware says of a message, checked.

use std::ops::Range;

use freshness_time::{Span, Time};

/// Who sent a message, when, and when it came, each on that host's system clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Receipt {
    pub published: Time,
    pub received: Time,
    /// See [`publisher_id`].
    pub publisher: u64,
    /// All that is known is that it had come by `received`.
    pub received_is_upper_bound: bool,
}

impl Receipt {
    /// From the message info of a take, which lasted for `take` on the system clock.
    ///
    /// Cyclone DDS gives the time of the take as `received_timestamp`, and others give 0. So that
    /// counts only if it lies before the take, on the same clock, and is no copy of the source's.
    pub fn checked(source: i64, received: i64, gid: &[u8], take: Range<Time>) -> Self {
        let claimed = Time::from_nanos(received);
        let is_credible =
            received != source && (take.start - Span::LIMIT..take.start).contains(&claimed);
        let received = if is_credible { claimed } else { take.end };
        Self {
            published: if source == 0 { received } else { Time::from_nanos(source) },
            received,
            publisher: publisher_id(gid),
            received_is_upper_bound: !is_credible,
        }
    }
}

/// A digest of a gid, the same in every process. A gid that was not filled in gives 0.
pub fn publisher_id(gid: &[u8]) -> u64 {
    const FNV_PRIME: u64 = 0x100_0000_01b3;
    // Humble's gids have room for more, but use no more.
    gid.iter().take(16).fold(0, |digest, &byte| (digest ^ u64::from(byte)).wrapping_mul(FNV_PRIME))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SENT: i64 = 1_800_000_000_000_000_000;

    fn received(claimed: i64) -> (i64, bool) {
        let take = Time::from_nanos(SENT + 500)..Time::from_nanos(SENT + 510);
        let receipt = Receipt::checked(SENT, claimed, &[], take);
        (receipt.received.as_nanos() - SENT, receipt.received_is_upper_bound)
    }

    #[test]
    fn a_time_of_reception_before_the_take_is_believed() {
        assert_eq!(received(SENT + 100), (100, false));
    }

    #[test]
    fn the_time_of_the_take_or_of_another_clock_is_only_an_upper_bound() {
        for claimed in [SENT + 505, 0, 86_400_000_000_000, SENT, SENT + 9_000, i64::MIN] {
            assert_eq!(received(claimed), (510, true), "{claimed}");
        }
    }

    #[test]
    fn publishers_of_one_participant_are_told_apart() {
        let gid = |entity| [1, 15, 7, 7, 9, 9, 9, 9, 0, 0, 0, 0, 0, 0, entity, 3];
        assert_ne!(publisher_id(&gid(1)), publisher_id(&gid(2)));
        assert_eq!(publisher_id(&[0; 16]), 0);
    }
}
