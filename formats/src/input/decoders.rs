//! Decompressors that read any number of joined streams, and keep their windows within the memory.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;
use liblzma::stream::{Action, CONCATENATED, Status, Stream};
use zstd::stream::raw::{DParameter, InBuffer, Operation, OutBuffer, WriteBuf};
use zstd::zstd_safe::{DCtx, get_error_name};

use super::stream::BoxedReader;
use crate::compression::Compression;
use crate::read_memory::Reservation;

const BUFFER_BYTES: usize = 128 << 10;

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
            let mut context = DCtx::create();
            (context.set_parameter(DParameter::WindowLogMax(31))).map_err(zstd_error)?;
            Box::new(zstd::stream::zio::Reader::new(
                packed,
                Zstd { context, window },
            ))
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

/// The library's decoder, whose own size tells that of its window.
struct Zstd {
    context: DCtx<'static>,
    window: Window,
}

fn zstd_error(code: usize) -> io::Error {
    io::Error::other(get_error_name(code))
}

impl Operation for Zstd {
    fn run<C: WriteBuf + ?Sized>(
        &mut self,
        packed: &mut InBuffer<'_>,
        output: &mut OutBuffer<'_, C>,
    ) -> io::Result<usize> {
        let start = output.pos();
        let wanted = self.context.decompress_stream(output, packed);
        self.window.size = self.context.sizeof() as u64;
        self.window.fill(output.pos() - start, "zstd")?;
        wanted.map_err(zstd_error)
    }

    fn finish<C: WriteBuf + ?Sized>(
        &mut self,
        _: &mut OutBuffer<'_, C>,
        is_frame_whole: bool,
    ) -> io::Result<usize> {
        (is_frame_whole.then_some(0)).ok_or(io::ErrorKind::UnexpectedEof.into())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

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
