//! The memory for bodies and answers on their way, which all requests share.

use std::io;
use std::sync::Arc;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::StatusCode;
use hyper::body::{Body, Incoming};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::limits;
use crate::reply::Refusal;

/// A buffer this small is not counted. Each connection has at most one.
const FREE_BYTES: usize = 4 << 10;

/// An allowance of bytes.
#[derive(Clone)]
pub struct Buffers(Arc<Semaphore>);

impl Buffers {
    pub fn new(bytes: u64) -> Buffers {
        Buffers(Arc::new(
            Semaphore::new(bytes.min(u32::MAX.into()) as usize),
        ))
    }

    /// Reads a body whole, so that a slow client holds up no lane and no writer.
    pub async fn read_body(&self, mut body: Incoming) -> Result<Buffer, Refusal> {
        let mut bytes = self.buffer("the body", limits::BODY_BYTES);
        bytes.admit(usize::try_from(body.size_hint().lower()).unwrap_or(usize::MAX))?;
        let read = timeout(limits::CLIENT_TIME, async {
            while let Some(frame) = body.frame().await {
                if let Some(data) = frame.map_err(Refusal::bad_request)?.data_ref() {
                    bytes.push(data)?;
                }
            }
            Ok(bytes)
        });
        let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
        read.await.map_err(too_slow)?
    }

    /// An empty buffer for a part of a request, which refusals call `what`.
    pub fn buffer(&self, what: &'static str, most: usize) -> Buffer {
        Buffer {
            bytes: Vec::new(),
            what,
            most,
            allowance: self.0.clone(),
            permits: Vec::new(),
            refusal: None,
        }
    }
}

/// Bytes that count against the allowance until they are dropped.
pub struct Buffer {
    bytes: Vec<u8>,
    what: &'static str,
    most: usize,
    allowance: Arc<Semaphore>,
    permits: Vec<OwnedSemaphorePermit>,
    /// Why a write through [`io::Write`] failed.
    pub refusal: Option<Refusal>,
}

impl Buffer {
    /// Refuses a length that passes its limit.
    fn admit(&self, len: usize) -> Result<(), Refusal> {
        if len <= self.most {
            return Ok(());
        }
        let message = format!(
            "{} would pass the limit of {} MiB; send or ask for less at a time",
            self.what,
            self.most >> 20
        );
        Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, message))
    }

    pub fn push(&mut self, more: &[u8]) -> Result<(), Refusal> {
        let len = self.bytes.len() + more.len();
        self.admit(len)?;
        if len > self.bytes.capacity().max(FREE_BYTES) {
            let capacity = len.next_power_of_two().min(self.most);
            let added = (capacity - self.bytes.capacity()) as u32;
            let permit = self.allowance.clone().try_acquire_many_owned(added);
            self.permits.push(
                permit.map_err(|_| Refusal::busy("other requests fill the server's buffers"))?,
            );
            self.bytes.reserve_exact(capacity - self.bytes.len());
        }
        self.bytes.extend_from_slice(more);
        Ok(())
    }

    /// The bytes, which go on counting until the client has taken the last of them.
    pub fn into_bytes(self) -> Bytes {
        Bytes::from_owner(self)
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl io::Write for Buffer {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        self.refusal = self.push(more).err();
        match &self.refusal {
            Some(refusal) => Err(io::Error::other(refusal.message.clone())),
            None => Ok(more.len()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_count_until_they_are_dropped() {
        let buffers = Buffers::new(100_000);
        let status = |len: usize| {
            let pushed = buffers.buffer("it", 70_000).push(&vec![0; len]);
            pushed.err().map(|refusal| refusal.status.as_u16())
        };
        assert_eq!(status(70_001), Some(413));
        let mut held = buffers.buffer("it", 70_000);
        assert!(held.push(&[0; 60_000]).is_ok());
        let held = held.into_bytes();
        assert_eq!([status(60_000), status(100)], [Some(503), None]);
        drop(held);
        assert_eq!(status(60_000), None);
    }
}
