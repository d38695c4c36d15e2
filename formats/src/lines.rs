//! Finds and counts line ends: LF, CRLF or CR.

/// The offset after the line that starts at `at`, if that line is known to be whole. `ended` says
/// that nothing follows `text`.
pub fn line_end(text: &[u8], at: usize, ended: bool) -> Option<usize> {
    match memchr::memchr2(b'\n', b'\r', &text[at..]).map(|found| at + found) {
        // A CR at the very end may be half of a CRLF.
        Some(end) if text[end] == b'\r' && end + 1 == text.len() && !ended => None,
        Some(end) => Some(past_break(text, end)),
        None if ended && at < text.len() => Some(text.len()),
        None => None,
    }
}

/// The offset after the last CR or LF, or 0 if there is none.
pub fn after_last_break(text: &[u8]) -> usize {
    memchr::memrchr2(b'\n', b'\r', text).map_or(0, |last| last + 1)
}

/// The offset after the line end at `at`.
#[inline]
pub fn past_break(text: &[u8], at: usize) -> usize {
    text.len()
        .min(at + 1 + usize::from(text[at..].starts_with(b"\r\n")))
}

/// The number of line ends.
pub fn count_lines(text: &[u8]) -> u64 {
    let mut count = memchr::memchr_iter(b'\n', text).count();
    if memchr::memchr(b'\r', text).is_some() {
        // Counts each CR with no LF after it. A chunk's count fits a byte, which vectorises well.
        for (chunk, shifted) in text.chunks(128).zip(text[1..].chunks(128)) {
            let lone = chunk.iter().zip(shifted).fold(0u8, |lone, (&byte, &next)| {
                lone + u8::from((byte == b'\r') & (next != b'\n'))
            });
            count += usize::from(lone);
        }
        count += usize::from(text.last() == Some(&b'\r'));
    }
    count as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_counted_once_whatever_ends_them() {
        assert_eq!(count_lines("a\r\nb\rc\n\r".repeat(100).as_bytes()), 400);
    }
}
