//! Deals a sequence into parts, and interleaves the parts again.
//!
//! A *route* lists the part that each item went to. Parts keep their order, so the route alone puts
//! items back, or puts in their place whatever was computed from them. No item carries its position.

use bytemuck::Pod;
use spinney_base::Result;

use super::space::Scratch;
use super::spool::{Spool, SpoolReader, SpoolWriter};

/// An item of fixed size, which may stand for more bytes that are kept beside it.
pub trait Value: Pod + Send + Sync {
    /// The bytes of its payload.
    #[inline]
    fn payload_len(self) -> usize {
        0
    }
}

impl Value for u32 {}
impl Value for u64 {}
impl Value for u128 {}
impl Value for [u32; 2] {}

/// Values in memory, and their payloads end to end.
pub struct Values<T> {
    /// The values.
    pub items: Vec<T>,
    /// Their payloads.
    pub payload: Vec<u8>,
}

impl<T> Default for Values<T> {
    fn default() -> Self {
        Values {
            items: Vec::new(),
            payload: Vec::new(),
        }
    }
}

impl<T> Values<T> {
    /// Empties it and keeps its memory.
    pub fn clear(&mut self) {
        self.items.clear();
        self.payload.clear();
    }
}

/// [`Values`] in scratch space.
pub struct ValueSpool<T> {
    /// The values.
    pub items: Spool<T>,
    /// Their payloads.
    pub payload: Spool<u8>,
}

/// Writes a [`ValueSpool`].
pub(super) struct ValueWriter<T> {
    items: SpoolWriter<T>,
    payload: SpoolWriter<u8>,
}

impl<T: Value> ValueWriter<T> {
    pub fn new(scratch: &Scratch) -> Self {
        ValueWriter {
            items: scratch.writer(),
            payload: scratch.writer(),
        }
    }

    pub fn append(&mut self, values: &Values<T>) -> Result<()> {
        self.items.extend(&values.items)?;
        self.payload.extend(&values.payload)
    }

    pub fn finish(self) -> Result<ValueSpool<T>> {
        Ok(ValueSpool {
            items: self.items.finish()?,
            payload: self.payload.finish()?,
        })
    }
}

/// Deals items into `parts` spools by a route.
pub fn split<T: Pod + Send + Sync>(
    scratch: &Scratch,
    items: Spool<T>,
    route: &Spool<u32>,
    parts: usize,
) -> Result<Vec<Spool<T>>> {
    debug_assert_eq!(items.len(), route.len());
    let mut writers = scratch.writers(parts);
    let mut route = route.clone().into_reader();
    items.for_each(|_, item| writers[route.take()? as usize].push(item))?;
    writers.into_iter().map(SpoolWriter::finish).collect()
}

struct PartReader<T> {
    items: SpoolReader<T>,
    payload: SpoolReader<u8>,
}

/// Reads parts in the order of their route. `R` is the type of a part's number.
pub struct Interleaver<T, R = u16> {
    /// `None` if there is only one part.
    route: Option<SpoolReader<R>>,
    parts: Vec<PartReader<T>>,
}

impl<T: Value, R: Pod + Send + Sync + Into<u32>> Interleaver<T, R> {
    /// A reader of these parts, which needs no route if there is only one.
    pub fn new(scratch: &Scratch, route: Option<Spool<R>>, parts: Vec<ValueSpool<T>>) -> Self {
        debug_assert!(route.is_some() || parts.len() == 1);
        let share = parts.len().div_ceil(scratch.fan_out());
        let open = |part: ValueSpool<T>| {
            let mut items = part.items.into_reader();
            items.shrink_buffer(share);
            PartReader {
                items,
                payload: part.payload.into_reader(),
            }
        };
        Interleaver {
            route: route.map(Spool::into_reader),
            parts: parts.into_iter().map(open).collect(),
        }
    }

    /// The values that have not been taken.
    pub fn remaining(&self) -> u64 {
        match &self.route {
            Some(route) => route.remaining(),
            None => self.parts[0].items.remaining(),
        }
    }

    /// The next `count` values, which must exist.
    pub fn take(&mut self, count: usize) -> Result<Values<T>> {
        let Some(route) = &mut self.route else {
            let part = &mut self.parts[0];
            let items = part.items.take_up_to(count)?;
            let payload_len = items.iter().map(|item| item.payload_len()).sum();
            return Ok(Values {
                items,
                payload: part.payload.take_up_to(payload_len)?,
            });
        };
        let mut items = Vec::with_capacity(count);
        let all_payload: u64 = self.parts.iter().map(|part| part.payload.remaining()).sum();
        let mean_payload = all_payload.div_ceil(route.remaining().max(1)) as usize;
        let mut payload = Vec::with_capacity(count * mean_payload);
        while items.len() < count {
            for &number in route.next_chunk(count - items.len())? {
                let part = &mut self.parts[number.into() as usize];
                let item = part.items.take()?;
                items.push(item);
                let end = payload.len() + item.payload_len();
                while payload.len() < end {
                    payload.extend_from_slice(part.payload.next_chunk(end - payload.len())?);
                }
            }
        }
        Ok(Values { items, payload })
    }

    /// All the values, as one spool.
    pub fn collect(mut self, scratch: &Scratch) -> Result<ValueSpool<T>> {
        let payload: u64 = self.parts.iter().map(|part| part.payload.remaining()).sum();
        let mean_payload = (payload / self.remaining().max(1)) as usize;
        let step = (scratch.buffer_bytes() / (size_of::<T>() + mean_payload)).max(1);
        let mut writer = ValueWriter::new(scratch);
        while self.remaining() > 0 {
            writer.append(&self.take(self.remaining().min(step as u64) as usize)?)?;
        }
        writer.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::space::tests::tiny_scratch;

    #[test]
    fn interleaving_undoes_a_split() {
        let scratch = tiny_scratch(512);
        let mut rng = fastrand::Rng::with_seed(1);
        let route: Vec<u32> = (0..500).map(|_| rng.u32(..7)).collect();
        let route = scratch.spool(&route).unwrap();
        let items: Vec<u64> = (0..500).collect();
        let parts = split(&scratch, scratch.spool(&items).unwrap(), &route, 7).unwrap();
        assert!(
            parts
                .iter()
                .all(|part| part.to_array().unwrap().is_sorted())
        );

        let parts = parts.into_iter().map(|items| ValueSpool {
            items,
            payload: scratch.spool(&[]).unwrap(),
        });
        let mut joined = Interleaver::new(&scratch, Some(route), parts.collect());
        assert_eq!(joined.take(500).unwrap().items, items);
    }
}
