//! Turns a stream into UTF-8, by one decision and one decoder.
//!
//! Unless an encoding is declared, ASCII passes as it is and the decision falls at the first other byte. So a
//! file that starts with plain ids, and a log that is still empty, are decoded like any other.

use std::io::{self, Cursor, Read};
use std::sync::{Arc, OnceLock};

use chardetng::EncodingDetector;
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::stream::{BoxedReader, SAMPLE_BYTES};
use crate::summary::ReadSummary;
use crate::wording::{bad_input, excerpt};

/// Recognises UTF-16 that has no byte-order mark, by the zeros in every other byte. The detector does not.
pub fn detect_utf16(text: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = text[..text.len().min(512)].as_chunks::<2>();
    let mostly = |test: fn(&[u8; 2]) -> bool| {
        pairs.iter().filter(|pair| test(pair)).count() * 3 > pairs.len() * 2
    };
    if mostly(|pair| matches!(pair, [b'\t'..=b'~', 0])) {
        Some(UTF_16LE)
    } else if mostly(|pair| matches!(pair, [0, b'\t'..=b'~'])) {
        Some(UTF_16BE)
    } else {
        None
    }
}

/// A stream's encoding, once that is decided.
#[derive(Clone, Default)]
pub struct TextEncoding(Arc<OnceLock<Decision>>);

struct Decision {
    encoding: &'static Encoding,
    is_doubtful: bool,
}

impl TextEncoding {
    pub fn decide(&self, encoding: &'static Encoding, is_doubtful: bool) {
        _ = self.0.set(Decision {
            encoding,
            is_doubtful,
        });
    }

    /// Whether the text is known to differ from the stream's bytes.
    pub fn is_transcoded(&self) -> bool {
        self.0.get().is_some_and(|it| it.encoding != UTF_8)
    }

    /// The encoding, if it is a code page and not Unicode.
    pub fn legacy(&self) -> Option<&'static Encoding> {
        let encoding = self.0.get()?.encoding;
        (encoding.output_encoding() != UTF_8).then_some(encoding)
    }

    /// Says how the text was decoded.
    pub fn describe(&self, summary: &mut ReadSummary) {
        let Some(decision) = self.0.get().filter(|it| it.encoding != UTF_8) else {
            return;
        };
        let name = decision.encoding.name();
        summary.layers.push(name.into());
        summary.columns.encoding = self.legacy().map(|_| name.into());
        if decision.is_doubtful {
            summary.warnings.push(format!(
                "it is not UTF-8, and was read as {name}; name its code page with <--encoding>"
            ));
        }
    }
}

/// A stream as UTF-8. It fails on malformed text, where the usual readers would put U+FFFD.
pub struct TextDecoder {
    /// What messages call the stream.
    pub name: String,
    pub bytes: BoxedReader,
    pub encoding: TextEncoding,
    /// The code page of earlier text, which is taken unless this is UTF-8.
    pub remembered: Option<&'static Encoding>,
    /// Whether more may be read for the decision with no wait.
    pub can_read_on: bool,
    /// Whether more may come after the end.
    pub may_grow: bool,
    pub state: DecoderState,
}

#[derive(Default)]
pub struct DecoderState {
    decoder: Option<Decoder>,
    /// Text that has been decoded and not yet read.
    text: Cursor<Vec<u8>>,
    has_ended: bool,
}

impl TextDecoder {
    /// Decides by the first bytes that are not all ASCII, and by those that follow.
    fn decide(&mut self, bytes: &mut Vec<u8>) -> io::Result<&'static Encoding> {
        let mut is_last = false;
        if self.can_read_on {
            let more = self
                .bytes
                .by_ref()
                .take(SAMPLE_BYTES as u64)
                .read_to_end(bytes)?;
            is_last = more < SAMPLE_BYTES && !self.may_grow;
        }
        let mut detector = EncodingDetector::new();
        detector.feed(bytes, is_last);
        let (guess, is_plausible) = detector.guess_assess(None, true);
        let remembered = self.remembered.filter(|_| guess != UTF_8);
        // Text that is partly UTF-8 would give one name two spellings, so it never passes in silence.
        let has_utf8 = || bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
        let is_ordinary = guess == UTF_8 || guess == WINDOWS_1252 && is_plausible && !has_utf8();
        let encoding = remembered.unwrap_or(guess);
        self.encoding
            .decide(encoding, remembered.is_none() && !is_ordinary);
        Ok(encoding)
    }

    fn decode(&mut self, bytes: &[u8], encoding: &'static Encoding) -> io::Result<Vec<u8>> {
        let state = &mut self.state;
        let decoder =
            (state.decoder).get_or_insert_with(|| encoding.new_decoder_without_bom_handling());
        state.has_ended = bytes.is_empty() && !self.may_grow;
        let mut text = vec![0; bytes.len() * 4 + 16];
        let (outcome, _, written) =
            decoder.decode_to_utf8_without_replacement(bytes, &mut text, state.has_ended);
        text.truncate(written);
        if outcome == DecoderResult::InputEmpty {
            return Ok(text);
        }
        let line = text
            .rsplit(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default();
        let cause = format!(
            "the line that starts {} is not text in {}; name its code page with <--encoding>",
            excerpt(line),
            encoding.name()
        );
        Err(io::Error::other(bad_input(&self.name, cause)))
    }
}

impl Read for TextDecoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.state.text.read(buffer)?;
            if count > 0 || self.state.has_ended {
                return Ok(count);
            }
            let count = self.bytes.read(buffer)?;
            let decided = self.encoding.0.get().map(|decision| decision.encoding);
            if decided.map_or_else(|| buffer[..count].is_ascii(), |it| it == UTF_8) {
                return Ok(count);
            }
            let mut bytes = buffer[..count].to_vec();
            let encoding = decided.map_or_else(|| self.decide(&mut bytes), Ok)?;
            if encoding != UTF_8 {
                bytes = self.decode(&bytes, encoding)?;
            }
            if count == 0 && bytes.is_empty() {
                return Ok(0);
            }
            self.state.text = Cursor::new(bytes);
        }
    }
}

/// How the cause starts when a name is not UTF-8.
pub const MIXED_ENCODINGS: &str = "the file mixes UTF-8 with other bytes";

/// A name's text. A stream that is taken for UTF-8 passes unchecked, so this is where other bytes show.
#[inline]
pub fn name_text(bytes: &[u8]) -> Result<&str, String> {
    str::from_utf8(bytes).map_err(|_| {
        format!(
            "{MIXED_ENCODINGS}, as in {}; save it as UTF-8, or pass <--encoding>",
            excerpt(bytes)
        )
    })
}

#[cfg(test)]
mod tests {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};

    use super::*;
    use crate::ReadOptions;
    use crate::testing::read_graph;

    #[test]
    fn a_code_page_is_decided_once_wherever_its_first_byte_lies() {
        for (row, encoding) in [
            ("Москва Новгород", WINDOWS_1251),
            ("しながわ よこはま", SHIFT_JIS),
            ("Białystok Częstochowa", WINDOWS_1250),
            ("José François", WINDOWS_1252),
        ] {
            for plain_rows in [0, 100_000] {
                let text = "1 2\n".repeat(plain_rows) + &format!("{row}\n").repeat(3);
                let read = read_graph(
                    encoding.encode(&text).0,
                    &ReadOptions::default().header(false),
                )
                .unwrap();
                assert_eq!(read.rows.last().unwrap(), row);
                assert_eq!(read.summary.columns.encoding.unwrap(), encoding.name());
                assert_eq!(read.summary.warnings.is_empty(), encoding == WINDOWS_1252);
            }
        }
    }

    #[test]
    fn utf16_is_recognised_and_decoded_or_refused() {
        let bytes = b"a\0 \0b\0\xE9\0";
        let read = |bytes: &[u8]| read_graph(bytes, &ReadOptions::default());
        assert_eq!(read(bytes).unwrap().rows, ["a bé"]);
        assert!(read(&bytes[..7]).is_err());
        assert!(read(b"qg \0'Y").is_err_and(|said| said.contains("<--encoding>")));
    }
}
