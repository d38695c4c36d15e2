//! Each vertex's place in name order, in memory or out of core.
//!
//! Only the added names are sorted. The others are in order already, so one scan of them tells where
//! each added name falls.

use rayon::prelude::*;
use spinney_base::array::grain;
use spinney_base::{Array, Name, Result};

use super::bundle::{BundleSize, NameBundle};
use super::check::require_found;
use super::entries::EntryOfVertex;
use super::vertex_names::VertexNames;
use crate::name_sort::{RunBuffer, SortedNames, merge, unpack};
use crate::scratch::{Scratch, Spool, Table, Values, copy, gather};

/// A vertex that sorts by its name.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct NamedVertex<'a> {
    name: Name<'a>,
    vertex: u32,
}

impl VertexNames {
    /// Each vertex's place in name order, or `None` if that is its index.
    pub fn ranks(&self) -> Result<Option<Array<u32>>> {
        let sorted = self.sorted();
        let mut added = (sorted..self.count())
            .into_par_iter()
            .map(|vertex| {
                Ok(NamedVertex {
                    name: self.name(vertex)?,
                    vertex,
                })
            })
            .collect::<Result<Vec<_>>>()?;
        added.par_sort_unstable();
        // For each added name in order, the number of base names before it.
        let places = added
            .par_iter()
            .map(|entry| self.base.rank(entry.name))
            .collect::<Result<Vec<u32>>>()?;
        let all_follow_base = places.iter().all(|&place| place == sorted);
        if !self.is_placed() && all_follow_base && added.is_sorted_by_key(|entry| entry.vertex) {
            return Ok(None);
        }
        let mut ranks = Array::from_fn(self.count() as usize, |v| v as u32);
        let base = ranks[..sorted as usize].par_chunks_mut(grain());
        base.enumerate().try_for_each(|(job, ranks)| {
            let start = (job * grain()) as u64;
            let mut entries = Values::default();
            EntryOfVertex(self).read(start..start + ranks.len() as u64, &mut entries)?;
            for (rank, entry) in ranks.iter_mut().zip(entries.items) {
                require_found(entry < sorted)?;
                // A base name moves up by the number of added names before it.
                *rank = entry + places.partition_point(|&place| place <= entry) as u32;
            }
            Result::Ok(())
        })?;
        for (i, (entry, place)) in added.iter().zip(&places).enumerate() {
            ranks[entry.vertex as usize] = place + i as u32;
        }
        Ok(Some(ranks))
    }

    /// [`VertexNames::ranks`] in any amount of memory.
    pub fn external_ranks(&self, scratch: &Scratch) -> Result<Option<Spool<u32>>> {
        self.ranks_by_vertex(scratch, self.entry_ranks(scratch)?)
    }

    /// [`VertexNames::external_ranks`], given [`VertexNames::entry_ranks`].
    pub fn ranks_by_vertex(
        &self,
        scratch: &Scratch,
        by_entry: Option<Spool<u32>>,
    ) -> Result<Option<Spool<u32>>> {
        if !self.is_placed() {
            return Ok(by_entry);
        }
        let entries = copy(scratch, &EntryOfVertex(self))?;
        match by_entry {
            Some(by_entry) => gather(scratch, &by_entry, entries).map(Some),
            None => Ok(Some(entries)),
        }
    }

    /// Each entry's vertex.
    pub fn vertices_by_entry(&self, scratch: &Scratch) -> Result<Spool<u32>> {
        let mut vertices = scratch.writer();
        if let Some(placement) = &self.placement {
            crate::scratch::scan(scratch, &placement.vertices, |some| vertices.extend(some))?;
        }
        for v in vertices.count() as u32..self.count() {
            vertices.push(v)?;
        }
        vertices.finish()
    }

    /// Each entry's place in name order, or `None` if that is the entry itself.
    pub fn entry_ranks(&self, scratch: &Scratch) -> Result<Option<Spool<u32>>> {
        let Some(order) = AddedOrder::of(self, scratch)? else {
            return Ok(None);
        };
        let sorted = self.sorted();
        if order.follows_indexes(sorted)? {
            return Ok(None);
        }
        let mut ranks = scratch.writer();
        let mut piece = Vec::new();
        let size = BundleSize::within(scratch);
        let mut next = 0;
        // A base name moves up by the number of added names before it.
        let mut rank_base_up_to = |end: u32, added_before: u64| {
            for vertices in size.pieces(next..end.into()) {
                piece.clear();
                piece.extend(vertices.map(|v| (v + added_before) as u32));
                ranks.extend(&piece)?;
            }
            next = end.into();
            Ok(())
        };
        let added_ranks = order.base_before.map(|place, base_before| {
            rank_base_up_to(base_before, place)?;
            Ok(base_before + place as u32)
        })?;
        rank_base_up_to(sorted, added_ranks.len())?;
        gather(scratch, &added_ranks, order.places)?.for_each_chunk(|some| ranks.extend(some))?;
        ranks.finish().map(Some)
    }
}

/// The order of the added names.
pub struct AddedOrder {
    /// Each added vertex's place among the added names.
    places: Spool<u32>,
    /// For each of those places, the number of base names before it.
    base_before: Spool<u32>,
}

impl AddedOrder {
    /// `None` if no name was added. It fails if an added name is another vertex's too.
    pub fn of(names: &VertexNames, scratch: &Scratch) -> Result<Option<AddedOrder>> {
        if names.count() <= names.sorted() {
            return Ok(None);
        }
        let added = sort_added(names, scratch)?;
        require_found(added.names.count() == added.places.len())?;
        Ok(Some(AddedOrder {
            base_before: rank_in_base(names, scratch, &added.names)?,
            places: added.places,
        }))
    }

    /// Whether the added names came in order, and after all the `sorted` base names.
    fn follows_indexes(&self, sorted: u32) -> Result<bool> {
        if self.base_before.read(0..1)? != [sorted] {
            return Ok(false);
        }
        let mut in_order = true;
        self.places.clone().for_each(|position, place| {
            in_order &= position == u64::from(place);
            Ok(())
        })?;
        Ok(in_order)
    }
}

/// Some added names in order, and each of their vertices' place among them.
struct SortedRun {
    names: SortedNames,
    places: Spool<u32>,
}

impl SortedRun {
    /// Empties a buffer into a run.
    fn take(buffer: &mut RunBuffer, scratch: &Scratch) -> Result<SortedRun> {
        let run = SortedRun {
            names: buffer.write(scratch)?,
            places: scratch.spool(buffer.places())?,
        };
        buffer.clear();
        Ok(run)
    }
}

/// All the added names as one run.
fn sort_added(names: &VertexNames, scratch: &Scratch) -> Result<SortedRun> {
    let mut buffer = RunBuffer::default();
    let mut runs = Vec::new();
    let added = names.sorted().into()..names.count().into();
    for bundle in names.bundles(added, BundleSize::within(scratch)) {
        for name in bundle?.iter() {
            let is_full =
                buffer.bytes() > scratch.memory / 2 || buffer.count() == RunBuffer::MOST_NAMES;
            if is_full {
                runs.push(SortedRun::take(&mut buffer, scratch)?);
            }
            buffer.push(name);
        }
    }
    let last = SortedRun::take(&mut buffer, scratch)?;
    if runs.is_empty() {
        return Ok(last);
    }
    drop(buffer);
    runs.push(last);
    let (run_names, run_places): (Vec<_>, Vec<_>) =
        runs.into_iter().map(|run| (run.names, run.places)).unzip();
    let merged = merge::<u32>(scratch, run_names)?;
    let mut places = scratch.writer();
    for (ranks, run_places) in merged.ranks.into_iter().zip(run_places) {
        gather(scratch, &ranks, run_places)?.for_each_chunk(|some| places.extend(some))?;
    }
    Ok(SortedRun {
        names: merged.names,
        places: places.finish()?,
    })
}

/// For each of `added`, the number of base names before it.
fn rank_in_base(names: &VertexNames, scratch: &Scratch, added: &SortedNames) -> Result<Spool<u32>> {
    let size = BundleSize::within(scratch);
    let mut bundles = names.bundles(0..names.sorted().into(), size);
    let mut bundle: Option<NameBundle> = bundles.next().transpose()?;
    // The base names in the bundles that are passed, and before the latest added name.
    let mut passed = 0;
    let mut before = 0;
    let mut ranks = scratch.writer();
    let mut values = Values::default();
    let mut start = 0;
    while start < added.count() {
        let mut piece = size.front(start..added.count());
        while piece.end > start + 1 && added.payload_bytes(piece.clone())? > size.text_bytes as u64
        {
            piece.end = start.midpoint(piece.end);
        }
        start = piece.end;
        values.clear();
        added.read(piece, &mut values)?;
        for name in unpack(&values) {
            let name = name?;
            while let Some(earlier) = bundle.take_if(|bundle| bundle.get(bundle.count() - 1) < name)
            {
                passed += earlier.count();
                bundle = bundles.next().transpose()?;
            }
            let mut within = 0;
            if let Some(bundle) = &bundle {
                // The bundle's last name is not below this one, so the rank is a place in it.
                within = bundle.rank(name);
                require_found(bundle.get(within) != name)?;
            }
            // Base names that are out of order could make it fall.
            before = before.max(passed + within);
            ranks.push(before)?;
        }
    }
    ranks.finish()
}
