//! Divides the server's memory among its buffers, its writer and its lanes.

use spinney::internal::{default_cap, error};
use spinney::{ErrorKind, Options, Result};

use crate::limits;

/// Connections, and the server's own threads.
const FIXED_BYTES: u64 = 16 << 20;
/// The buffers take one of this many parts of the cap, and at least what one request may need.
const BUFFER_SHARE: u64 = 16;
const LEAST_BUFFER_BYTES: u64 = (limits::BODY_BYTES + limits::ANSWER_BYTES) as u64;
/// The writer takes one of this many parts of the cap, as far as the lanes can spare that.
const WRITER_SHARE: u64 = 2;
const LEAST_WRITER_BYTES: u64 = 100 << 20;
const LEAST_LANE_BYTES: u64 = 40 << 20;
/// The second lanes for other versions and for exports are added once each of the five gets this much.
const ROOMY_LANE_BYTES: u64 = 256 << 20;
/// A part has a thread for each so many bytes, up to the number asked for.
const BYTES_PER_THREAD: u64 = 40 << 20;

pub struct Shares {
    pub buffer_bytes: u64,
    /// `None` if the server only reads.
    pub writer: Option<Options>,
    /// The options of each lane.
    pub lane: Options,
    /// The lanes for other versions, and as many for exports.
    pub lanes_of_a_kind: u64,
}

impl Shares {
    pub fn of(options: &Options, has_writer: bool) -> Result<Shares> {
        let cap = options.memory.unwrap_or_else(default_cap);
        let least_writer_bytes = if has_writer { LEAST_WRITER_BYTES } else { 0 };
        let buffer_bytes = LEAST_BUFFER_BYTES.max(cap / BUFFER_SHARE);
        let left = cap.saturating_sub(FIXED_BYTES + buffer_bytes);
        if left < least_writer_bytes + 3 * LEAST_LANE_BYTES {
            let least =
                (FIXED_BYTES + LEAST_BUFFER_BYTES + least_writer_bytes + 3 * LEAST_LANE_BYTES)
                    >> 20;
            let message =
                format!("the server does not fit the cap; pass <--memory {least}M> or more");
            return Err(error(ErrorKind::Memory, message));
        }
        let writer_bytes =
            has_writer.then(|| (cap / WRITER_SHARE).min(left - 3 * LEAST_LANE_BYTES));
        let left = left - writer_bytes.unwrap_or(0);
        let lanes_of_a_kind = if left >= 5 * ROOMY_LANE_BYTES { 2 } else { 1 };
        let within = |bytes: u64| {
            let mut options = options.clone().memory(bytes);
            options.threads =
                (options.threads).map(|asked| asked.min((bytes / BYTES_PER_THREAD) as usize));
            options
        };
        Ok(Shares {
            buffer_bytes,
            writer: writer_bytes.map(within),
            lane: within(left / (1 + 2 * lanes_of_a_kind)),
            lanes_of_a_kind,
        })
    }
}
