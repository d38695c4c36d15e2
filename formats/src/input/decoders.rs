//! Decompressors that read any number of joined streams, and keep their windows within the memory.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::GzDecoder;
use liblzma::stream::{Action, CONCATENATED, Status, Stream};
use zstd::stream::raw::{DParameter, Decoder, Operation};

use super::stream::BoxedReader;
use crate::compression::Compression;
use crate::read_memory::Reservation;

const BUFFER_BYTES: usize = 128 << 10;

/// The longest header of a Zstandard frame.
const ZSTD_HEADER_BYTES: usize = 18;
const ZSTD_MAGIC: &[u8] = b"\x28\xB5\x2F\xFD";

type Packed = BufReader<BoxedReader>;

/// A reader of what `packed` holds.
pub fn decoder(
    compression: Compression,
    packed: BoxedReader,
    reservation: Reservation,
) -> io::Result<BoxedReader> {
    let packed = BufReader::with_capacity(BUFFER_BYTES, packed);
    let window = Window {
        reservation,
        size: 0,
        filled: 0,
    };
    Ok(match compression {
        Compression::Gzip => Box::new(Gzip(Some(GzDecoder::new(packed)))),
        Compression::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
        Compression::Xz => Box::new(Xz {
            packed,
            // The limit rises as blocks ask for more, which tells the size of their dictionaries.
            stream: Stream::new_stream_decoder(1, CONCATENATED)?,
            window,
            has_ended: false,
        }),
        Compression::Zstd => {
            let mut decoder = Decoder::new()?;
            decoder.set_parameter(DParameter::WindowLogMax(31))?;
            Box::new(Zstd {
                packed,
                header: Cursor::default(),
                decoder,
                window,
                is_in_frame: false,
            })
        }
    })
}

/// The earlier output that a decoder keeps. Only its filled part takes memory, so a small file is
/// read whatever window it declares.
struct Window {
    reservation: Reservation,
    size: u64,
    filled: u64,
}

impl Window {
    /// Counts more output, and passes the count on.
    fn fill(&mut self, count: usize, format: &str) -> io::Result<usize> {
        self.filled = self.filled.max(self.size.min(self.filled + count as u64));
        if self.reservation.resize(self.filled) {
            return Ok(count);
        }
        let what = format!("its {format} window of {} MiB", self.size >> 20);
        let other_way = format!("unpack it first with `{format} -d`");
        let refusal = self.reservation.refusal(self.size, what, &other_way);
        Err(io::Error::other(refusal))
    }
}

/// gzip members, perhaps followed by the zeros with which tapes and block devices pad them.
struct Gzip(Option<GzDecoder<Packed>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            let finished = self.0.take().filter(|_| has_more);
            self.0 = finished.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Returns whether anything follows the zeros.
fn skip_zeros(packed: &mut Packed) -> io::Result<bool> {
    loop {
        let bytes = packed.fill_buf()?;
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        if zeros == 0 {
            return Ok(!bytes.is_empty());
        }
        packed.consume(zeros);
    }
}

struct Xz {
    packed: Packed,
    stream: Stream,
    window: Window,
    has_ended: bool,
}

impl Xz {
    /// Raises the limit to just what the next block needs. liblzma refuses any limit below that.
    fn admit_block(&mut self) -> io::Result<()> {
        let mut refused = self.stream.memlimit();
        let mut accepted = 1 << 40;
        while accepted - refused > 1 {
            let middle = refused + (accepted - refused) / 2;
            match self.stream.set_memlimit(middle) {
                Ok(()) => accepted = middle,
                Err(_) => refused = middle,
            }
        }
        self.window.size = accepted;
        Ok(self.stream.set_memlimit(accepted)?)
    }
}

impl Read for Xz {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(BUFFER_BYTES);
        while !self.has_ended && len > 0 {
            let bytes = self.packed.fill_buf()?;
            let is_last = bytes.is_empty();
            let action = if is_last { Action::Finish } else { Action::Run };
            let taken_before = self.stream.total_in();
            let given_before = self.stream.total_out();
            let outcome = self.stream.process(bytes, &mut buffer[..len], action);
            let taken = (self.stream.total_in() - taken_before) as usize;
            let given = (self.stream.total_out() - given_before) as usize;
            self.packed.consume(taken);
            match outcome {
                Err(liblzma::stream::Error::MemLimit) => self.admit_block()?,
                Err(cause) => return Err(cause.into()),
                Ok(Status::StreamEnd) => self.has_ended = true,
                Ok(_) if taken == 0 && given == 0 => {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                Ok(_) => {}
            }
            if given > 0 {
                return self.window.fill(given, "xz");
            }
        }
        Ok(0)
    }
}

struct Zstd {
    packed: Packed,
    /// The start of the frame, which was read to learn its window and is still to be decoded.
    header: Cursor<Vec<u8>>,
    decoder: Decoder<'static>,
    window: Window,
    is_in_frame: bool,
}

impl Zstd {
    /// Reads the next frame's header, and no further, since a live pipe may have no more. Returns
    /// false at the end.
    fn start_frame(&mut self) -> io::Result<bool> {
        let mut header = Vec::with_capacity(ZSTD_HEADER_BYTES);
        self.packed.by_ref().take(5).read_to_end(&mut header)?;
        if let Some(&[descriptor]) = header.strip_prefix(ZSTD_MAGIC) {
            let frame = FrameHeader::new(descriptor);
            let mut rest = self.packed.by_ref().take(frame.len() as u64);
            rest.read_to_end(&mut header)?;
            let window = frame.window(&header[5..]);
            self.window.size = window.ok_or(io::ErrorKind::UnexpectedEof)?;
        }
        self.is_in_frame = !header.is_empty();
        self.header = Cursor::new(header);
        Ok(self.is_in_frame)
    }
}

impl Read for Zstd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = buffer.len().min(BUFFER_BYTES);
        while len > 0 && (self.is_in_frame || self.start_frame()?) {
            // Output that is already decoded comes first, so that it does not wait for a pipe.
            let mut step = self.decoder.run_on_buffers(&[], &mut buffer[..len])?;
            if step.bytes_written == 0 && step.remaining > 0 {
                let source: &mut dyn BufRead = match self.header.fill_buf()? {
                    [] => &mut self.packed,
                    _ => &mut self.header,
                };
                let bytes = source.fill_buf()?;
                if bytes.is_empty() {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
                step = self.decoder.run_on_buffers(bytes, &mut buffer[..len])?;
                source.consume(step.bytes_read);
            }
            self.is_in_frame = step.remaining > 0;
            if step.bytes_written > 0 {
                return self.window.fill(step.bytes_written, "zstd");
            }
        }
        Ok(0)
    }
}

/// The lengths of the fields that follow a Zstandard frame's descriptor (RFC 8878, 3.1.1.1).
struct FrameHeader {
    window_bytes: usize,
    dictionary_bytes: usize,
    content_size_bytes: usize,
}

impl FrameHeader {
    fn new(descriptor: u8) -> FrameHeader {
        let single_segment = usize::from(descriptor >> 5 & 1);
        FrameHeader {
            window_bytes: 1 - single_segment,
            dictionary_bytes: [0, 1, 2, 4][usize::from(descriptor & 3)],
            content_size_bytes: [single_segment, 2, 4, 8][usize::from(descriptor >> 6)],
        }
    }

    fn len(&self) -> usize {
        self.window_bytes + self.dictionary_bytes + self.content_size_bytes
    }

    /// The most output that the frame refers back to, or `None` if `fields` is cut short.
    fn window(&self, fields: &[u8]) -> Option<u64> {
        let size = fields.get(self.window_bytes + self.dictionary_bytes..self.len())?;
        let value = (size.iter().rev()).fold(0, |sum, &byte| sum << 8 | u64::from(byte));
        let content_size = match size.len() {
            0 => u64::MAX,
            2 => value + 256,
            _ => value,
        };
        if self.window_bytes == 0 {
            return Some(content_size);
        }
        let base = 1u64 << (10 + (fields[0] >> 3));
        Some(content_size.min(base + base / 8 * u64::from(fields[0] & 7)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compression::MAGIC_NUMBERS;
    use crate::read_memory::ReadMemory;

    fn unpack(format: Compression, packed: &[u8]) -> io::Result<String> {
        let reservation = ReadMemory::new(1 << 20, |bytes| bytes).reserve("file");
        let packed = Box::new(Cursor::new(packed.to_vec()));
        io::read_to_string(decoder(format, packed, reservation)?)
    }

    #[test]
    fn joined_streams_read_as_one_unless_they_are_cut() {
        for (_, format) in MAGIC_NUMBERS {
            let mut packed = format.compress(b"1 2\n").unwrap();
            let first_len = packed.len();
            packed.extend(format.compress(b"3 4\n").unwrap());
            assert_eq!(unpack(format, &packed).unwrap(), "1 2\n3 4\n");
            for len in first_len + 1..packed.len() {
                assert!(unpack(format, &packed[..len]).is_err(), "{format:?} {len}");
            }
        }
    }

    #[test]
    fn skippable_zstd_frames_are_passed_over() {
        let skippable: &[u8] = b"\x50\x2A\x4D\x18\x02\0\0\0ab";
        let frame = Compression::Zstd.compress(b"1 2\n").unwrap();
        let packed = [skippable, &frame, skippable].concat();
        assert_eq!(unpack(Compression::Zstd, &packed).unwrap(), "1 2\n");
    }
}
