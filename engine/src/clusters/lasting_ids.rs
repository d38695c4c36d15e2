//! Gives each cluster the earlier id that most of it had, or else a new one.
//!
//! An id is known by its *code*: its rank among the earlier ids, or a number beyond them if it is new.
//!
//! An id that is retired is in no later table, so nothing could keep a later run from making it again.
//! New ids therefore come from a block of integers that belongs to the version alone.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::{ends, key};
use spinney_base::{ErrorKind, NONE, Name, Result, error};
use spinney_storage::name_sort::{PackedName, SortedNames, SortedNamesWriter, for_each_name};
use spinney_storage::scratch::{Scratch, Spool, Table, Values, gather, scatter, sort};

use super::name_table::Names;
use super::side_join::for_each_row;
use crate::external::columns::spread;
use crate::ingest::SideFile;
use crate::name_format::NameFormat;
use crate::runtime::Workspace;

/// Where the block of version 0 starts. Counters stay far below it, and doubles hold the ids exactly for
/// 800,000 versions.
const FIRST_NEW_ID: u64 = 1_000_000_000_000_000;
/// The ids in a version's block: more than the earlier ids and the clusters together.
const IDS_PER_VERSION: u64 = 10_000_000_000;

/// Vertices that had one id and are now in one cluster. Either is [`NONE`] if they had or have none.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Flow {
    pub id: u32,
    pub label: u32,
    pub vertices: u32,
}

/// An earlier id that a cluster may take, and how many of its vertices had it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Offer {
    id: u32,
    vertices: u32,
}

/// The code that each cluster gets.
pub struct Carried {
    /// For each rank that is a label, its cluster's code. Any other has [`NONE`].
    pub by_label: Spool<u32>,
    /// The number of codes, earlier and new.
    pub codes: u64,
    /// In the order of their ids, then of their labels.
    flows: Spool<Flow>,
}

impl Carried {
    /// `labels` are those of the `names`, and `earlier` has each vertex's code, of which there are `earlier_ids`.
    pub fn find(
        work: &Workspace<'_>,
        names: Names<'_>,
        labels: &Spool<u32>,
        earlier_ids: u64,
        earlier: SideFile<u32>,
    ) -> Result<Carried> {
        let scratch = &work.scratch;
        let flows = flows(work, names, labels.clone(), earlier)?;
        let no_offer = Offer {
            id: NONE,
            vertices: 0,
        };
        // Offers come in the order of their ids, so the first of equals stays.
        let take_best = |best: &mut Offer, &Flow { id, vertices, .. }: &Flow| {
            if vertices > best.vertices {
                *best = Offer { id, vertices };
            }
        };
        let taken = scatter(
            scratch,
            offers(scratch, flows.clone())?,
            labels.len(),
            no_offer,
            |offer| offer.label,
            take_best,
        )?;
        let mut own_labels = labels.clone().into_reader();
        let mut codes = earlier_ids;
        let by_label = taken.map(|rank, Offer { id, .. }| {
            if u64::from(own_labels.take()?) != rank || id != NONE {
                return Ok(id);
            }
            codes += 1;
            Ok((codes - 1) as u32)
        })?;
        if codes >= u64::from(NONE) {
            let message = "<--previous> takes up to 2^32 - 2 ids, earlier and new together";
            return Err(error::new(ErrorKind::Unsupported, message));
        }
        Ok(Carried {
            by_label,
            codes,
            flows,
        })
    }

    /// For each of the `earlier_ids`, the label that it was offered to, or [`NONE`] if its vertices have all gone.
    pub fn offered_to(&self, scratch: &Scratch, earlier_ids: u64) -> Result<Spool<u32>> {
        let offers = offers(scratch, self.flows.clone())?;
        let pairs = offers.map(|_, offer| Ok([offer.id, offer.label]))?;
        spread(scratch, pairs, earlier_ids)
    }
}

/// The ids of a clustering. As a [`Table`] it has the name of each code.
pub struct LastingIds {
    earlier: SortedNames,
    new: SortedNames,
    /// As in [`Carried`].
    by_label: Spool<u32>,
    pub flows: Spool<Flow>,
}

impl LastingIds {
    /// `labels` are those of the `names`, and `earlier` has the rank among `ids` of each vertex's.
    pub fn assign(
        work: &Workspace<'_>,
        names: Names<'_>,
        labels: &Spool<u32>,
        ids: SortedNames,
        earlier: SideFile<u32>,
        version: u64,
    ) -> Result<LastingIds> {
        let carried = Carried::find(work, names, labels, ids.count(), earlier)?;
        Ok(LastingIds {
            new: new_ids(&work.scratch, &ids, carried.codes - ids.count(), version)?,
            earlier: ids,
            by_label: carried.by_label,
            flows: carried.flows,
        })
    }

    /// How to write the ids.
    pub fn format(&self) -> Result<NameFormat> {
        Names(self).format(self.earlier.count(), |_| Ok(true))
    }

    /// The codes of some clusters, given their labels. A [`NONE`] among those is left out.
    pub fn of_labels(&self, scratch: &Scratch, labels: Spool<u32>) -> Result<Spool<u32>> {
        let labels = labels.filter_map(|_, label| Ok((label != NONE).then_some(label)))?;
        gather(scratch, &self.by_label, labels)
    }

    /// The parts of a range of codes that are earlier ids and new ones, each counted from its own start.
    fn split(&self, range: Range<u64>) -> [Range<u64>; 2] {
        let earlier = self.earlier.count();
        [
            range.start.min(earlier)..range.end.min(earlier),
            range.start.saturating_sub(earlier)..range.end.saturating_sub(earlier),
        ]
    }
}

impl Table for LastingIds {
    type Value = PackedName;

    fn count(&self) -> u64 {
        self.earlier.count() + self.new.count()
    }

    fn payload_bytes(&self, range: Range<u64>) -> Result<u64> {
        let [earlier, _] = self.split(range);
        self.earlier.payload_bytes(earlier)
    }

    fn read(&self, range: Range<u64>, out: &mut Values<PackedName>) -> Result<()> {
        let [earlier, new] = self.split(range);
        self.earlier.read(earlier, out)?;
        self.new.read(new, out)
    }
}

/// Counts the vertices by their earlier id and their label.
fn flows(
    work: &Workspace<'_>,
    names: Names<'_>,
    labels: Spool<u32>,
    earlier: SideFile<u32>,
) -> Result<Spool<Flow>> {
    let scratch = &work.scratch;
    let can_match = names.count() > 0 && earlier.vertices.count() > 0;
    let mut pairs = scratch.writer();
    let mut has_match = false;
    for_each_row(scratch, names, labels, earlier, |row| {
        let label = row.label;
        let id = row.value.unwrap_or(NONE);
        has_match |= label != NONE && id != NONE;
        if label == NONE && id == NONE {
            Ok(())
        } else {
            pairs.push(key(id, label))
        }
    })?;
    if can_match && !has_match {
        work.context.warn(
            "no vertex is in the table of <--previous>, so every id is new; \
             its first column must be the vertex and its second the id",
        )?;
    }

    let mut pairs = sort(scratch, pairs.finish()?)?.into_reader();
    let mut flows = scratch.writer();
    while pairs.remaining() > 0 {
        let pair = pairs.take()?;
        let mut vertices = 1;
        while pairs.remaining() > 0 && pairs.peek()? == pair {
            pairs.take()?;
            vertices += 1;
        }
        let (id, label) = ends(pair);
        flows.push(Flow {
            id,
            label,
            vertices,
        })?;
    }
    flows.finish()
}

/// Each earlier id's largest flow into a cluster. Of equals it is the first, which has the smaller label.
fn offers(scratch: &Scratch, flows: Spool<Flow>) -> Result<Spool<Flow>> {
    let mut offers = scratch.writer();
    let mut best = Flow {
        id: NONE,
        label: NONE,
        vertices: 0,
    };
    flows.for_each(|_, flow| {
        if flow.id == NONE || flow.label == NONE {
            return Ok(());
        }
        if flow.id != best.id && best.id != NONE {
            offers.push(best)?;
        }
        if flow.id != best.id || flow.vertices > best.vertices {
            best = flow;
        }
        Ok(())
    })?;
    if best.id != NONE {
        offers.push(best)?;
    }
    offers.finish()
}

/// So many ids of a version's block that are not among the `earlier`. They follow the earlier ones in
/// the block's lower half, so that runs on one version or on files seldom bring a retired one back.
fn new_ids(
    scratch: &Scratch,
    earlier: &SortedNames,
    count: u64,
    version: u64,
) -> Result<SortedNames> {
    let mut new = SortedNamesWriter::new(scratch);
    if count == 0 {
        return new.finish();
    }
    let start = FIRST_NEW_ID + version * IDS_PER_VERSION;
    let mut next = start;
    let mut taken = scratch.writer();
    for_each_name(scratch, earlier, |_, name| match name {
        Name::Natural(id) if (start..start + IDS_PER_VERSION / 2).contains(&id) => {
            next = id + 1;
            Ok(())
        }
        Name::Natural(id) if (start..start + 2 * IDS_PER_VERSION).contains(&id) => taken.push(id),
        _ => Ok(()),
    })?;
    let mut taken = taken.finish()?.into_reader();
    for _ in 0..count {
        while taken.remaining() > 0 && taken.peek()? == next {
            next = taken.take()? + 1;
        }
        new.push(Name::Natural(next))?;
        next += 1;
    }
    new.finish()
}
