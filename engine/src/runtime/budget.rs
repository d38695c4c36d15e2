//! The memory cap: what is left of it for a step, and the refusal of a step that cannot fit.

use std::fmt::Display;

use spinney_base::{Error, ErrorKind, Result, error};

/// The program itself, decompressors, and the catalog.
const FIXED_BYTES: u64 = 20 << 20;
/// A thread's chunk, slab and sort buffers.
pub const BYTES_PER_THREAD: u64 = 10 << 20;
/// An edge in a batch of Borůvka's algorithm.
pub const BORUVKA_BYTES_PER_EDGE: u64 = 52;

/// What is left of the cap.
#[derive(Clone, Copy)]
pub struct Budget {
    cap: u64,
    taken: u64,
    /// Bytes for each vertex that every step needs beyond its own.
    extra_per_vertex: u64,
    /// The cap that would leave nothing free, once buffers that follow the cap have grown with it.
    least_cap: u64,
    /// The bytes of cap that one more free byte takes, since shares of it are set aside.
    cap_per_byte: f64,
    threads: u64,
    /// The threads that a larger cap could add.
    spare_threads: u64,
}

impl Budget {
    /// The budget with the threads asked for, or else with as many `cores` as fit in a quarter of the cap.
    pub fn new(cap: u64, threads: Option<usize>, cores: impl FnOnce() -> usize) -> Budget {
        let most = threads.unwrap_or_else(cores).max(1) as u64;
        let threads = match threads {
            Some(_) => most,
            None => (cap / (4 * BYTES_PER_THREAD)).clamp(1, most),
        };
        let taken = FIXED_BYTES + BYTES_PER_THREAD * threads;
        Budget {
            cap,
            taken,
            extra_per_vertex: 0,
            least_cap: taken,
            cap_per_byte: 1.0,
            threads,
            spare_threads: most - threads,
        }
    }

    /// The threads that it allows for.
    pub fn threads(self) -> usize {
        self.threads as usize
    }

    /// The budget while `bytes` are held for something else.
    pub fn less(self, bytes: u64) -> Budget {
        self.less_growing(bytes, bytes)
    }

    /// [`Budget::less`] for a buffer that follows the cap, up to `most` bytes.
    pub fn less_growing(self, bytes: u64, most: u64) -> Budget {
        Budget {
            taken: self.taken + bytes,
            least_cap: self.cap_for(bytes.max(most)),
            ..self
        }
    }

    /// The budget once `bytes` that [`Budget::less`] took are given back.
    pub fn with_returned(self, bytes: u64) -> Budget {
        Budget {
            taken: self.taken - bytes,
            least_cap: self.least_cap - (self.cap_for(bytes) - self.least_cap),
            ..self
        }
    }

    /// The budget while one of `parts` equal parts of it is set aside, under any cap.
    pub fn less_share(self, parts: u64) -> Budget {
        Budget {
            taken: self.taken + self.free() / parts,
            cap_per_byte: self.cap_per_byte * parts as f64 / (parts - 1) as f64,
            ..self
        }
    }

    /// The cap under which `bytes` would fit, with as many threads.
    pub fn cap_for(self, bytes: u64) -> u64 {
        self.least_cap + (bytes as f64 * self.cap_per_byte).ceil() as u64
    }

    /// The whole cap.
    pub fn cap(self) -> u64 {
        self.cap
    }

    /// The budget while every step needs this many more bytes for each vertex.
    pub fn with_extra_per_vertex(self, extra_per_vertex: u64) -> Budget {
        Budget {
            extra_per_vertex,
            ..self
        }
    }

    pub fn free(self) -> u64 {
        self.cap.saturating_sub(self.taken)
    }

    pub fn fits(self, bytes: u64) -> bool {
        self.taken + bytes <= self.cap
    }

    /// An error that names a cap under which `bytes` would fit.
    pub fn refusal(self, bytes: u64, what: impl Display) -> Error {
        let need = self.cap_for(bytes);
        // Threads take up to a quarter of the larger cap, which is a third of the rest.
        let for_threads = (BYTES_PER_THREAD * self.spare_threads).min(need / 3);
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The cap that a refusal names, in mebibytes.
    fn named_cap(refusal: Error) -> u64 {
        let said = refusal.message(spinney_base::Spelling::Command);
        let value = said.split("--memory ").nth(1).unwrap();
        value.split('M').next().unwrap().parse().unwrap()
    }

    #[test]
    fn the_cap_that_a_refusal_names_leaves_room_for_the_threads_that_it_adds() {
        for cores in [1, 2, 8, 64] {
            let budget = |cap: u64| Budget::new(cap << 20, None, || cores);
            for bytes in (20..4000).map(|megabytes| megabytes << 20) {
                let cap = named_cap(budget(40).refusal(bytes, "this"));
                assert!(budget(cap).fits(bytes), "{cores} cores, {bytes} bytes");

                let shared = |cap: u64| budget(cap).less_share(5).less(3 << 20).less_share(8);
                let cap = named_cap(shared(40).refusal(bytes, "this"));
                assert!(shared(cap).fits(bytes), "{cores} cores, {bytes} bytes");
            }
        }
    }
}
