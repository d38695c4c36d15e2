//! Reads a table that gives vertices a value: an earlier id, or a score. It may be of any size.

use std::path::Path;

use bytemuck::{Pod, Zeroable};
use parking_lot::Mutex;
use spinney_base::{ErrorKind, NONE, Name, Result, Weight, WeightKind, Weighting, error};
use spinney_formats::ReadOptions;
use spinney_formats::graph::{GraphReader, ParsedEdges, Purpose, SecondColumn};
use spinney_storage::name_sort::{SortedNames, unpack};
use spinney_storage::scratch::{Spool, SpoolWriter, Table, Values, scatter};

use super::collector::ChunkBuffers;
use super::input::Input;
use super::name_stream::{NameStream, RankedNames, names_in};
use super::read::{EdgeTaker, read_each};
use crate::annotate::UserTable;
use crate::runtime::{Context, Workspace};

/// A table's distinct vertices in name order, and the value of each.
pub struct SideFile<T> {
    pub vertices: SortedNames,
    pub values: Spool<T>,
}

/// A number that compares exactly with any other, integer or double. All zeros is below every number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C, packed(4))]
pub struct Score {
    /// The nearest double, as a cost.
    rounded: u64,
    /// What an integer has beyond that.
    rest: i32,
}

impl Score {
    pub fn of(weight: Weight) -> Score {
        let doubles = Weighting::default().with_kind(WeightKind::Real);
        let rest = match weight {
            Weight::Integer(value) => i128::from(value) - value as f64 as i128,
            Weight::Real(_) => 0,
        };
        Score {
            rounded: doubles.cost(weight),
            rest: rest as i32,
        }
    }

    /// A pair that sorts as the score does.
    pub fn as_pair(self) -> (u64, i32) {
        (self.rounded, self.rest)
    }
}

/// The rows that one thread has read.
struct Stream {
    vertices: NameStream,
    ids: NameStream,
    scores: SpoolWriter<Score>,
}

struct SideRows<'a> {
    work: &'a Workspace<'a>,
    second: SecondColumn,
    streams: Vec<Mutex<Stream>>,
}

impl EdgeTaker for SideRows<'_> {
    fn take(&self, rows: &ParsedEdges, _: &mut ChunkBuffers) -> Result<()> {
        let number = rayon::current_thread_index().unwrap_or(0) % self.streams.len();
        let stream = &mut *self.streams[number].lock();
        let mut names = names_in(rows);
        let mut row = 0;
        while let (Some(vertex), Some(id)) = (names.next(), names.next()) {
            stream.vertices.push(vertex);
            match self.second {
                SecondColumn::Name | SecondColumn::Loss => stream.ids.push(id),
                SecondColumn::Score => stream.scores.push(Score::of(rows.weight(row)))?,
            }
            row += 1;
        }
        let scratch = &self.work.scratch;
        stream.vertices.make_room(scratch, self.streams.len())?;
        stream.ids.make_room(scratch, self.streams.len())
    }
}

/// A table's columns, with their rows in one order.
struct Columns {
    vertices: RankedNames<u32>,
    ids: Vec<NameStream>,
    scores: Vec<Spool<Score>>,
}

/// Hands each row to `taker`: as an edge from its vertex to an id, or as a loop that weighs its score.
pub fn read_pairs(
    context: &Context,
    input: Input<'_>,
    options: &ReadOptions,
    second: SecondColumn,
    taker: &mut dyn EdgeTaker,
) -> Result<()> {
    read_each(
        context,
        input,
        |chunks| GraphReader::from_chunks(chunks, options, Purpose::Pairs(second)),
        |file, read_context| {
            GraphReader::open(&file.path, options, Purpose::Pairs(second), read_context)
        },
        taker,
    )
}

fn read_columns(
    work: &Workspace<'_>,
    input: Input<'_>,
    options: &ReadOptions,
    second: SecondColumn,
) -> Result<Columns> {
    let start = |_| {
        Mutex::new(Stream {
            vertices: NameStream::default(),
            ids: NameStream::default(),
            scores: work.scratch.writer(),
        })
    };
    let mut rows = SideRows {
        work,
        second,
        streams: (0..rayon::current_num_threads()).map(start).collect(),
    };
    read_pairs(work.context, input, options, second, &mut rows)?;

    let mut vertices = Vec::new();
    let mut ids = Vec::new();
    let mut scores = Vec::new();
    for stream in rows.streams {
        let mut stream = stream.into_inner();
        stream.vertices.close(&work.scratch)?;
        stream.ids.close(&work.scratch)?;
        vertices.push(stream.vertices);
        ids.push(stream.ids);
        scores.push(stream.scores.finish()?);
    }
    if vertices.iter().map(NameStream::count).sum::<u64>() >= u64::from(NONE) {
        let message = "a table of earlier ids or of scores may have up to 2^32 - 2 rows";
        return Err(error::new(ErrorKind::Unsupported, message));
    }
    Ok(Columns {
        vertices: NameStream::rank(work, vertices)?,
        ids,
        scores,
    })
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct ScoredVertex {
    vertex: u32,
    score: Score,
}

/// Reads a table of records for their ids and one column of scores.
fn read_scored_records(
    work: &Workspace<'_>,
    table: &Path,
    options: &ReadOptions,
) -> Result<Columns> {
    if options.id.is_none() && options.remembered.id.is_none() {
        let column = options.score.as_deref().unwrap_or_default();
        let message = format!(
            "there is no file {column} for <--prefer>; it may name a column only in a table of records"
        );
        return Err(error::new(ErrorKind::NotFound, message));
    }
    let scratch = &work.scratch;
    let (mut vertices, mut scores) = (NameStream::default(), scratch.writer());
    UserTable::list(work.context, table, options, true)?
        .read_before()
        .for_each_row(work.context, |row| {
            if let Some(([id, _], score)) = row.names.zip(row.score) {
                vertices.push(Name::new(id));
                scores.push(Score::of(score))?;
            }
            vertices.make_room(scratch, 1)
        })?;
    vertices.close(scratch)?;
    Ok(Columns {
        vertices: NameStream::rank(work, vec![vertices])?,
        ids: Vec::new(),
        scores: vec![scores.finish()?],
    })
}

/// Reads `vertex,score`. A vertex with several rows has the highest of their scores.
pub fn read_scores(
    work: &Workspace<'_>,
    input: Input<'_>,
    options: &ReadOptions,
) -> Result<SideFile<Score>> {
    let columns = match &input.scored_records {
        Some(options) => read_scored_records(work, &input.paths[0], options)?,
        None => read_columns(work, input, options, SecondColumn::Score)?,
    };
    let RankedNames { names, ranks } = columns.vertices;
    let values = work.phase("ordering scores", || {
        let mut ranks = ranks.into_reader();
        let mut rows = work.scratch.writer();
        for scores in columns.scores {
            scores.for_each(|_, score| {
                let vertex = ranks.take()?;
                rows.push(ScoredVertex { vertex, score })
            })?;
        }
        scatter(
            &work.scratch,
            rows.finish()?,
            names.count(),
            Score::zeroed(),
            |row| row.vertex,
            |best, row| *best = row.score.max(*best),
        )
    })?;
    Ok(SideFile {
        vertices: names,
        values,
    })
}

/// Reads `vertex,id`. Returns the distinct ids in name order, and each vertex with its id's rank.
pub fn read_ids(
    work: &Workspace<'_>,
    input: Input<'_>,
    options: &ReadOptions,
) -> Result<(SortedNames, SideFile<u32>)> {
    /// Stands for the id of a vertex that has several. No rank is as high.
    const SEVERAL: u32 = NONE - 1;
    let columns = read_columns(work, input, options, SecondColumn::Name)?;
    let RankedNames { names, ranks } = columns.vertices;
    let ids = NameStream::rank::<u32>(work, columns.ids)?;
    let has_repeats = ranks.len() > names.count();
    let values = work.phase("ordering ids", || {
        let mut id_ranks = ids.ranks.into_reader();
        scatter(
            &work.scratch,
            ranks.map(|_, vertex| Ok([vertex, id_ranks.take()?]))?,
            names.count(),
            NONE,
            |&[vertex, _]| vertex,
            |own, &[_, id]| {
                *own = if *own == NONE || *own == id {
                    id
                } else {
                    SEVERAL
                }
            },
        )
    })?;
    if has_repeats {
        values.clone().for_each(|vertex, id| match id {
            SEVERAL => Err(has_several_ids(&names, vertex)?),
            _ => Ok(()),
        })?;
    }
    let earlier = SideFile {
        vertices: names,
        values,
    };
    Ok((ids.names, earlier))
}

fn has_several_ids(names: &SortedNames, vertex: u64) -> Result<spinney_base::Error> {
    let mut one = Values::default();
    names.read(vertex..vertex + 1, &mut one)?;
    let name = unpack(&one).map(|name| Ok(name?.to_string()));
    let message = format!(
        "the table of <--previous> gives `{}` more than one id; \
         its first column must be the vertex and its second the id, with a row for each vertex",
        name.collect::<Result<String>>()?
    );
    Ok(error::new(ErrorKind::Input, message))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_of_both_types_compare_exactly() {
        let large = 1 << 60;
        let rising = [
            Weight::Real(f64::MIN),
            Weight::Integer(-1),
            Weight::Real(0.5),
            Weight::Integer(large - 1),
            Weight::Real(large as f64),
            Weight::Integer(large + 1),
        ];
        let scores = rising.map(Score::of);
        assert!(Score::zeroed() < scores[0] && scores.is_sorted_by(|a, b| a < b));
        assert!(Score::of(Weight::Integer(large)) == scores[4]);
    }
}
