//! The report's sections on thresholds: how the clusters and the largest of them follow the threshold.

use spinney_base::{CostLimit, Edge, Result, Weight, WeightKind};
use spinney_storage::scratch::{Spool, sort};

use super::axis::Axis;
use super::chart::{Chart, Point, grouped, short};
use super::html::{section, table};
use super::measures::spread;
use super::scale::WeightScale;
use crate::external::linkage;
use crate::runtime::Workspace;
use crate::snapshot::view::Snapshot;

/// The thresholds on a curve.
const POINTS: usize = 150;
/// The weights by which the scale is chosen.
const SAMPLE: usize = 301;

/// What a threshold leaves.
#[derive(Clone, Copy)]
struct Step {
    threshold: f64,
    clusters: u32,
    largest: u32,
}

/// An even sample of the forest's weights, rising.
fn sample(snapshot: &Snapshot, work: &Workspace<'_>, edges: Spool<Edge>) -> Result<Vec<f64>> {
    let costs = sort(&work.scratch, edges.map(|_, edge| Ok(edge.cost))?)?;
    let mut weights = Vec::new();
    for place in spread(costs.len() as usize, SAMPLE).map(|place| place as u64) {
        weights.push(
            match snapshot
                .facts()
                .weighting
                .weight(costs.read(place..place + 1)?[0])
            {
                Weight::Integer(value) => value as f64,
                Weight::Real(value) => value,
            },
        );
    }
    weights.sort_by(f64::total_cmp);
    Ok(weights)
}

/// What each of some thresholds leaves of a forest.
fn steps(
    snapshot: &Snapshot,
    work: &Workspace<'_>,
    edges: Spool<Edge>,
    thresholds: &[f64],
) -> Result<Vec<Step>> {
    let limit_of = |threshold: f64| snapshot.facts().weighting.limit(Weight::Real(threshold));
    let mut limits: Vec<CostLimit> = thresholds.iter().copied().map(limit_of).collect();
    limits.sort_unstable();
    // Each edge counts for the strictest limit that admits it, and later for all the looser ones.
    let strictest = |cost: u64| limits.partition_point(|limit| !limit.admits(cost));
    let mut joins = vec![0; limits.len() + 1];
    edges.clone().for_each(|_, edge| {
        joins[strictest(edge.cost)] += 1;
        Ok(())
    })?;
    let ends = edges.clone().map(|_, edge| Ok([edge.u, edge.v]))?.flatten();
    let mut sizes = vec![1; limits.len() + 1];
    linkage::merges(&work.scratch, edges, ends, snapshot.vertices())?.for_each(|_, merge| {
        let size = &mut sizes[strictest(merge.cost)];
        *size = merge.size.max(*size);
        Ok(())
    })?;
    let step = |&threshold: &f64| {
        let admitted = limits.partition_point(|&limit| limit <= limit_of(threshold));
        Step {
            threshold,
            clusters: snapshot.facts().present_vertices() - joins[..admitted].iter().sum::<u32>(),
            largest: sizes[..admitted].iter().copied().max().unwrap_or(1),
        }
    };
    Ok(thresholds.iter().map(step).collect())
}

/// Two charts and a table.
pub fn sections(snapshot: &Snapshot, work: &Workspace<'_>) -> Result<[String; 3]> {
    let mut axis = Axis::Linear("threshold");
    let mut curve = Vec::new();
    let mut listed = Vec::new();
    work.phase("trying thresholds", || {
        let edges = snapshot.forest_edges(work)?;
        if edges.is_empty() {
            return Ok(());
        }
        let scale = WeightScale::suiting(&sample(snapshot, work, edges.clone())?);
        let round = scale.round(snapshot.facts().weighting.kind != WeightKind::Real);
        axis = scale.axis;
        curve = steps(
            snapshot,
            work,
            edges,
            &[scale.evenly(POINTS), round].concat(),
        )?;
        listed = curve.split_off(POINTS);
        Ok(())
    })?;

    let chart = |y: Axis, value: fn(&Step) -> u32| {
        let point = |step: &Step| Point {
            x: step.threshold,
            y: value(step).into(),
        };
        let points = curve.iter().map(point).collect();
        Chart { x: axis, y, points }.steps()
    };
    let row = |step: &Step| {
        let largest = grouped(step.largest.into());
        let threshold = match axis {
            Axis::Logit(_) => step.threshold.to_string(),
            _ => short(step.threshold).replace(',', ""),
        };
        vec![threshold, grouped(step.clusters.into()), largest]
    };
    let bound = if snapshot.facts().weighting.maximum {
        "at least"
    } else {
        "at most"
    };
    let about = format!(
        "Components over the edges that weigh {bound} the threshold. A flat stretch is a stable choice."
    );
    Ok([
        section(
            "Clusters by threshold",
            &about,
            &chart(Axis::Linear("clusters"), |step| step.clusters),
        ),
        section(
            "Largest cluster by threshold",
            "Where this line jumps, a few edges join clusters that were far apart. Stay on its low side.",
            &chart(Axis::Log("vertices"), |step| step.largest),
        ),
        section(
            "Some thresholds",
            "Each is a value that <code>export clusters --threshold</code> takes.",
            &table(
                &["Threshold", "Clusters", "Largest"],
                listed.iter().map(row).collect(),
            ),
        ),
    ])
}
