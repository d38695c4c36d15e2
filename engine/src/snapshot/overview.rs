//! What the server's page says of a whole graph: its counts, its weakest points and what has no supply. It may change.

use spinney_base::{Result, Weight};
use spinney_kernels::biconnectivity::weak_points::WeakPoint;
use spinney_storage::edges::EdgeCursor;

use super::view::Snapshot;
use super::worst_points::WorstPoints;
use crate::summary::Summary;
use crate::supply::{Supply, Tally};

/// What is cut off.
#[derive(Clone, Copy)]
pub struct CutOff {
    /// Its vertices, without keys.
    pub vertices: u64,
    /// Their load, if loads are given.
    pub load: Option<Weight>,
}

/// The weak points that cut off anything.
pub struct WeakestPoints {
    /// Those that cut off the most, the worst first.
    pub worst: Vec<RankedWeakPoint>,
    /// How many there are in all.
    pub count: u64,
}

/// A bridge, a cut vertex or a source.
pub struct RankedWeakPoint {
    /// The vertex, or the bridge's end with the smaller name.
    pub name: String,
    /// The bridge's other end.
    pub other: Option<String>,
    /// The bridge's weight.
    pub weight: Option<Weight>,
    /// What its loss would cut off.
    pub cut_off: CutOff,
}

/// The vertices that reach no source.
pub struct Unsupplied {
    /// All of them together.
    pub total: CutOff,
    /// The names of a few.
    pub some: Vec<String>,
}

impl Snapshot {
    /// The summary, in which biconnectivity may be missing, since finding it would take a further pass.
    #[doc(hidden)]
    pub fn counts_alone(&self) -> Result<Summary> {
        let mut summary = self.stored_summary().clone();
        if self.is_restricted() {
            self.recount(&mut summary)?;
        }
        Ok(summary)
    }

    /// Whether its components have ids.
    #[doc(hidden)]
    pub fn has_ids(&self) -> bool {
        self.facts().last_id.is_some()
    }

    /// The `most` weak points that cut off the most load, or else the most vertices. It is `None` if biconnectivity is left out.
    #[doc(hidden)]
    pub fn weakest_points(&self, most: usize) -> Result<Option<WeakestPoints>> {
        if self.context().options.no_bcc {
            return Ok(None);
        }
        let work = self.workspace("the weak points")?;
        let (mut worst, mut count) = (WorstPoints::new(most), 0);
        self.context().run(|| {
            self.weak_points(&work, |point, load| {
                if point.cut_off > 0 || load != 0 {
                    count += 1;
                    worst.offer(point, load);
                }
                Ok(())
            })
        })?;
        let worst = (worst.points.into_iter()).map(|(point, load)| self.ranked(point, load));
        Ok(Some(WeakestPoints {
            worst: worst.collect::<Result<_>>()?,
            count,
        }))
    }

    fn ranked(&self, point: WeakPoint, load: i128) -> Result<RankedWeakPoint> {
        let (mut first, mut other, mut cost) = (self.names()?.name(point.vertex)?, None, None);
        if let Some(end) = point.other {
            let name = self.names()?.name(end)?;
            (first, other) = (first.min(name), Some(first.max(name)));
            cost = self.edge_cost(point.vertex, end, &mut EdgeCursor::default())?;
        }
        Ok(RankedWeakPoint {
            name: self.shown(first).to_string(),
            other: other.map(|name| self.shown(name).to_string()),
            weight: cost.map(|cost| self.facts().weighting.weight(cost)),
            cut_off: self.as_cut_off(Tally {
                load,
                vertices: point.cut_off,
                sources: 0,
            }),
        })
    }

    /// What reaches no source, with up to `most` names. It is `None` if there are no sources.
    #[doc(hidden)]
    pub fn unsupplied_in_short(&self, most: usize) -> Result<Option<Unsupplied>> {
        let Some(supply) = self.supply() else {
            return Ok(None);
        };
        let work = self.workspace("what is unsupplied")?;
        let mut some = Vec::new();
        let keep = |v: u32| some.extend((some.len() < most).then_some(v));
        let total = self
            .context()
            .run(|| self.unsupplied_tally(&work, supply, keep))?;
        let names = some.into_iter().map(|v| Ok(self.name(v)?.to_string()));
        Ok(Some(Unsupplied {
            total: self.as_cut_off(total),
            some: names.collect::<Result<_>>()?,
        }))
    }

    pub(super) fn as_cut_off(&self, lost: Tally) -> CutOff {
        let scale = self.supply().and_then(Supply::scale);
        CutOff {
            vertices: lost.vertices.into(),
            load: scale.map(|scale| scale.load(lost.load)),
        }
    }
}
