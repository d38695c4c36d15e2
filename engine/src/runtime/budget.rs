//! What is left of the memory cap at one moment, and the refusal of a step that cannot fit.

use std::fmt::Display;

use spinney_base::{Error, ErrorKind, Result, error};

use super::claims::{BYTES_PER_THREAD, Claim, PROGRAM_BYTES, THREADS};

/// What is left of the cap: a reading of a [`super::MemoryPool`], by which a step is chosen and sized.
#[derive(Clone, Copy)]
pub struct Budget {
    cap: u64,
    threads: u64,
    /// The threads that a larger cap could add.
    spare_threads: u64,
    /// Bytes for each vertex that every step needs beyond its own.
    extra_per_vertex: u64,
    reserved: u64,
    /// The most that the reservations would hold under any cap, beside `reserved_fraction`.
    most_reserved: u64,
    /// The fraction of any cap that goes to reservations with no upper bound.
    reserved_fraction: f64,
}

impl Budget {
    /// The budget with the threads asked for, or else with as many `cores` as fit in [`THREADS`].
    pub(super) fn new(cap: u64, threads: Option<usize>, cores: impl FnOnce() -> usize) -> Budget {
        let most = threads.unwrap_or_else(cores).max(1) as u64;
        let threads = match threads {
            Some(_) => most,
            None => (THREADS.of(cap) / BYTES_PER_THREAD).min(most),
        };
        Budget {
            cap,
            threads,
            spare_threads: most - threads,
            extra_per_vertex: 0,
            reserved: 0,
            most_reserved: 0,
            reserved_fraction: 0.0,
        }
    }

    /// The threads that it allows for.
    pub fn threads(self) -> usize {
        self.threads as usize
    }

    /// Counts a reservation that holds `bytes` under a claim.
    pub(super) fn count(&mut self, claim: Claim, bytes: u64) {
        self.reserved += bytes;
        match claim.most {
            Some(most) => self.most_reserved += most.max(bytes),
            None => {
                self.most_reserved += claim.least;
                self.reserved_fraction += 1.0 / claim.share as f64;
            }
        }
    }

    /// What the program and its threads take of the cap.
    fn fixed_bytes(self) -> u64 {
        PROGRAM_BYTES + BYTES_PER_THREAD * self.threads
    }

    /// A cap under which `bytes` would fit, with as many threads.
    fn cap_for(self, bytes: u64) -> u64 {
        debug_assert!(self.reserved_fraction < 1.0);
        let growing = (self.most_reserved + bytes) as f64 / (1.0 - self.reserved_fraction);
        self.fixed_bytes() + growing.ceil() as u64
    }

    /// The whole cap.
    pub fn cap(self) -> u64 {
        self.cap
    }

    /// The budget while every step needs this many more bytes for each vertex.
    pub(super) fn with_extra_per_vertex(self, extra_per_vertex: u64) -> Budget {
        Budget {
            extra_per_vertex,
            ..self
        }
    }

    pub fn free(self) -> u64 {
        self.free_beside(0)
    }

    /// What a step has for its buffers, if it holds `bytes` for other things.
    pub fn free_beside(self, bytes: u64) -> u64 {
        (self.cap).saturating_sub(self.fixed_bytes() + self.reserved + bytes)
    }

    /// The bytes that a claim gets of what is free.
    pub fn grant(self, claim: Claim) -> u64 {
        claim.of(self.free())
    }

    pub fn fits(self, bytes: u64) -> bool {
        self.fixed_bytes() + self.reserved + bytes <= self.cap
    }

    /// An error that names a cap under which `bytes` would fit.
    pub fn refusal(self, bytes: u64, what: impl Display) -> Error {
        let need = self.cap_for(bytes);
        // Threads take their share of the larger cap, which counts what they add to it.
        let for_threads = (BYTES_PER_THREAD * self.spare_threads).min(need / (THREADS.share - 1));
        let cap = as_flag_value(self.cap);
        let enough = as_flag_value(need + for_threads);
        let message =
            format!("{cap} of memory is too little for {what}; pass <--memory {enough}> or more");
        error::new(ErrorKind::Memory, message)
    }

    /// Fails unless `bytes` fit.
    pub fn require_bytes(self, bytes: u64, what: impl Display) -> Result<()> {
        if self.fits(bytes) {
            Ok(())
        } else {
            Err(self.refusal(bytes, what))
        }
    }

    /// The memory for so many vertices, at `per_vertex` bytes each.
    pub fn bytes_for(self, vertices: u32, per_vertex: u64) -> u64 {
        u64::from(vertices) * (per_vertex + self.extra_per_vertex)
    }

    /// Whether `per_vertex` bytes for each vertex fit.
    pub fn fits_vertices(self, vertices: u32, per_vertex: u64) -> bool {
        self.fits(self.bytes_for(vertices, per_vertex))
    }

    /// Fails unless `per_vertex` bytes for each vertex fit.
    pub fn require(self, vertices: u32, per_vertex: u64, what: &str) -> Result<()> {
        let bytes = self.bytes_for(vertices, per_vertex);
        self.require_bytes(bytes, format_args!("{what} of {vertices} vertices"))
    }
}

/// A size as `--memory` takes it, rounded up.
fn as_flag_value(bytes: u64) -> String {
    if bytes >= 10 << 30 {
        format!("{}G", bytes.div_ceil(1 << 30))
    } else {
        format!("{}M", bytes.div_ceil(1 << 20))
    }
}
