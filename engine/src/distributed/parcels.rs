//! Rows as bytes. A *parcel* is some rows for one address, end to end.
//!
//! A cluster moves a parcel as one of its own rows, and so pays its cost for a row only once in
//! thousands. Parcels last as long as one job, so their bytes are no stored format.

use std::cell::Cell;

use postcard::ser_flavors::Flavor;
use spinney_base::{ErrorKind, Result, error};
use spinney_kernels::distributed::{Address, Outbox, Queue, Row};

/// A parcel ends with the row that makes it this long. Spark's batches of 10,000 then stay under 2 GiB.
const PARCEL_BYTES: usize = 32 << 10;

/// Some parcels that a task is given.
#[derive(Clone, Copy)]
pub struct Parcels<'a> {
    /// Each part is whole parcels, end to end.
    pub parts: &'a [&'a [u8]],
    /// The rows in all.
    pub rows: u64,
}

impl<'a> Parcels<'a> {
    pub(super) fn bytes(self) -> u64 {
        self.parts.iter().map(|part| part.len() as u64).sum()
    }

    /// Lends the rows to `work`, and fails if they ended at bytes that are no row.
    pub(super) fn read<T>(self, work: impl FnOnce(Rows<'a, '_>) -> T) -> Result<T> {
        let is_damaged = Cell::new(false);
        let outcome = work(Rows {
            part: &[],
            later_parts: self.parts,
            is_damaged: &is_damaged,
        });
        if is_damaged.get() {
            let message = "a task cannot read its rows; \
                           install one version of Spinney on every machine of the cluster";
            return Err(error::new(ErrorKind::Input, message));
        }
        Ok(outcome)
    }
}

/// The rows of some parcels.
#[derive(Clone)]
pub struct Rows<'a, 'd> {
    part: &'a [u8],
    later_parts: &'a [&'a [u8]],
    is_damaged: &'d Cell<bool>,
}

impl<'a> Iterator for Rows<'a, '_> {
    type Item = Row<'a>;

    #[inline]
    fn next(&mut self) -> Option<Row<'a>> {
        while self.part.is_empty() {
            self.part = self.later_parts.split_off_first()?;
        }
        let Ok((row, rest)) = postcard::take_from_bytes(self.part) else {
            self.is_damaged.set(true);
            return None;
        };
        self.part = rest;
        Some(row)
    }
}

/// The parcels that a task has sent to one queue.
#[derive(Default)]
pub struct QueueParcels {
    /// The queue's name.
    pub queue: String,
    /// Each parcel's slot.
    pub slots: Vec<u32>,
    /// Each parcel's number of rows.
    pub rows: Vec<u32>,
    /// The parcels, end to end.
    pub bytes: Vec<u8>,
    /// The offset at which each ends.
    pub ends: Vec<i64>,
}

impl QueueParcels {
    /// Takes a parcel's rows, and leaves it empty.
    fn close(&mut self, slot: u32, parcel: &mut OpenParcel) {
        self.bytes.append(&mut parcel.bytes);
        self.ends.push(self.bytes.len() as i64);
        self.slots.push(slot);
        self.rows.push(std::mem::take(&mut parcel.rows));
    }
}

#[derive(Clone, Default)]
struct OpenParcel {
    bytes: Vec<u8>,
    rows: u32,
}

/// Lets `postcard` append to a parcel.
impl Flavor for &mut OpenParcel {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.bytes.push(byte);
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        self.rows += 1;
        Ok(())
    }
}

struct QueueWriter {
    queue: Queue,
    /// By slot.
    open: Vec<OpenParcel>,
    closed: QueueParcels,
}

/// Gathers the rows that a task sends into parcels.
#[derive(Default)]
pub struct ParcelWriter {
    /// By [`Queue::index`].
    queues: Vec<Option<QueueWriter>>,
}

impl Outbox for ParcelWriter {
    #[inline]
    fn send(&mut self, to: Address, row: Row<'_>) {
        let writer = self.writer_of(to.queue);
        let slot = to.slot as usize;
        if slot >= writer.open.len() {
            writer.open.resize(slot + 1, OpenParcel::default());
        }
        let parcel = &mut writer.open[slot];
        postcard::serialize_with_flavor(&row, &mut *parcel).expect("a parcel takes any row");
        if parcel.bytes.len() >= PARCEL_BYTES {
            writer.closed.close(to.slot, parcel);
        }
    }
}

impl ParcelWriter {
    #[inline]
    fn writer_of(&mut self, queue: Queue) -> &mut QueueWriter {
        if queue.index() >= self.queues.len() {
            self.queues.resize_with(queue.index() + 1, || None);
        }
        self.queues[queue.index()].get_or_insert_with(|| QueueWriter {
            queue,
            open: Vec::new(),
            closed: QueueParcels::default(),
        })
    }

    pub fn finish(self) -> Vec<QueueParcels> {
        let finish = |mut writer: QueueWriter| {
            for (slot, mut parcel) in (0..).zip(writer.open) {
                if parcel.rows > 0 {
                    writer.closed.close(slot, &mut parcel);
                }
            }
            QueueParcels {
                queue: writer.queue.to_string(),
                ..writer.closed
            }
        };
        self.queues.into_iter().flatten().map(finish).collect()
    }
}

#[cfg(test)]
mod tests {
    use spinney_base::Name;

    use super::*;

    fn link<'a>(v: u64) -> Row<'a> {
        Row::Link(Name::Natural(v << 40), Name::Text("é"))
    }

    #[test]
    fn rows_come_back_from_their_parcels_and_a_cut_row_is_refused() {
        let mut writer = ParcelWriter::default();
        for v in 0..4000 {
            writer.send(Queue::Round(2).at(3), link(v));
        }
        let [sent] = &writer.finish()[..] else {
            panic!("one queue was used");
        };
        assert_eq!((&*sent.queue, &*sent.slots), ("round 2", &[3, 3][..]));
        assert_eq!(sent.rows.iter().sum::<u32>(), 4000);

        let (first, second) = sent.bytes.split_at(sent.ends[0] as usize);
        let is_whole = |parts: &[&[u8]]| {
            let parcels = Parcels { parts, rows: 4000 };
            parcels.read(|rows| rows.eq((0..4000).map(link))).ok()
        };
        assert_eq!(is_whole(&[first, &[], second]), Some(true));
        assert_eq!(is_whole(&[first, &second[..second.len() - 1]]), None);
    }
}
