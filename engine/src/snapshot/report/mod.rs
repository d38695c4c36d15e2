//! The report: one HTML page with no script and no outside resource, whose size does not follow the
//! graph's.

mod axis;
mod chart;
mod html;
mod measures;
mod scale;
mod thresholds;

use std::io::Write;
use std::path::Path;

use axis::Axis;
use chart::{Chart, Point, grouped};
use html::{escape, section, table};
use measures::spread;
use spinney_base::error::IoContext;
use spinney_base::{Result, Weight};
use spinney_formats::output::require_page_name;
use spinney_kernels::primitives::edge_order::NameOrder;
use spinney_storage::edges::EdgeCursor;

use super::view::Snapshot;
use crate::output::create_file;
use crate::runtime::Workspace;
use crate::summary::{Summary, TotalWeight};
use crate::supply::Supply;
use crate::version::{self, StoredNameOrder};

/// The most points on a line.
const POINTS: usize = 200;
/// The most rows in a table.
const LISTED: usize = 10;

impl Snapshot {
    /// Writes a page that shows the version: its summary, the sizes of its components and blocks, its
    /// clusters at each threshold and the largest of them, its weakest points, and the versions that led to it.
    pub fn report(&self, title: &str, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let work = self.workspace("the report")?;
        require_page_name(path)?;
        let mut file = create_file(path)?;
        let mut sections = Vec::new();
        let summary = self.context().run(|| {
            // These need the most memory, so a refusal comes first and names a cap that does for all.
            let has_blocks = !self.context().options.no_bcc;
            let of_blocks = has_blocks
                .then(|| block_sections(self, &work))
                .transpose()?;
            if let Some(supply) = self.supply() {
                sections.push(supply_section(self, &work, supply)?);
            }
            if self.facts().weighting.weighted() {
                sections.extend(thresholds::sections(self, &work)?);
            }
            sections.push(largest_section(self, &work)?);
            sections.push(component_section(self, &work)?);
            sections.extend(of_blocks.into_iter().flatten());
            sections.extend(history_sections(self)?);
            self.summary()
        })?;
        let figures = figures(&summary, self.facts().weighting.maximum);
        let page = html::page(
            title,
            summary.version,
            &threshold_note(self),
            &figures,
            &sections.concat(),
        );
        file.write_all(page.as_bytes()).io_context("write", path)?;
        file.finish()
    }
}

/// Says which edges the report is of, unless it is of all.
fn threshold_note(snapshot: &Snapshot) -> String {
    if !snapshot.is_restricted() {
        return String::new();
    }
    let (weighting, limit) = (snapshot.facts().weighting, snapshot.limit());
    if !limit.admits(0) {
        return "<p>A threshold was applied, which leaves no edge.</p>\n".into();
    }
    let with_bit = |cost: u64, bit: u32| match limit.admits(cost | 1 << bit) {
        true => cost | 1 << bit,
        false => cost,
    };
    let threshold = match weighting.weight((0..u64::BITS).rev().fold(0, with_bit)) {
        // The sum turns -0 into 0.
        Weight::Real(value) => Weight::Real(value + 0.0),
        integer => integer,
    };
    let bound = if weighting.maximum { "least" } else { "most" };
    format!(
        "<p>A threshold was applied: only the edges that weigh at {bound} {threshold} count here.</p>\n"
    )
}

/// The figures at the top of the page.
fn figures(summary: &Summary, maximum: bool) -> String {
    let mut html = String::new();
    let mut add = |name: &str, value: String| {
        html.push_str(&format!("<div><dt>{name}</dt><dd>{value}</dd></div>"))
    };
    add("vertices", grouped(summary.vertices.into()));
    if let Some(keys) = summary.keys {
        add("keys", grouped(keys.into()));
    }
    add("edges", grouped(summary.edges.into()));
    add("components", grouped(summary.components.into()));
    add("in the largest", grouped(summary.largest_component.into()));
    if let Some(counts) = &summary.biconnectivity {
        add("blocks", grouped(counts.blocks.into()));
        add("bridges", grouped(counts.bridges.into()));
        add("cut vertices", grouped(counts.cut_vertices.into()));
    }
    let weight = match summary.msf_weight {
        TotalWeight::Integer(sum) => grouped(sum),
        // The last digits of a sum are only its terms' rounding.
        TotalWeight::Real(sum) => chart::short_weight(format!("{sum:.11e}").parse().unwrap_or(sum)),
    };
    add(
        if maximum {
            "maximum forest's weight"
        } else {
            "MSF weight"
        },
        weight,
    );
    html
}

/// A bar for each doubling of size that occurs.
fn size_chart(bins: [u32; 32], what: &'static str) -> String {
    let used = (0..).zip(bins).filter(|&(_, count)| count > 0);
    let points = used
        .map(|(bin, count)| Point {
            x: 2f64.powi(bin),
            y: count.into(),
        })
        .collect();
    Chart {
        x: Axis::Log("vertices"),
        y: Axis::Log(what),
        points,
    }
    .bars()
}

fn component_section(snapshot: &Snapshot, work: &Workspace<'_>) -> Result<String> {
    let mut bins = measures::size_bins(work, snapshot.components()?.shown_sizes(), 0)?;
    // A removed vertex is stored as a component of its own.
    for v in snapshot.removed()?.iter() {
        bins[0] = bins[0].saturating_sub((!snapshot.is_key(v?)?).into());
    }
    let about = "How many components fall in each doubling of size.";
    Ok(section(
        "Component sizes",
        about,
        &size_chart(bins, "components"),
    ))
}

fn supply_section(snapshot: &Snapshot, work: &Workspace<'_>, supply: &Supply) -> Result<String> {
    let unsupplied = snapshot.unsupplied_tally(work, supply, |_| {})?;
    let (mut headings, mut row) = (vec!["Vertices"], vec![grouped(unsupplied.vertices.into())]);
    if let Some(scale) = supply.scale() {
        headings.push("Load");
        row.push(shortened(scale.load(unsupplied.load)));
    }
    Ok(section(
        "Unsupplied",
        "What reaches no source now.",
        &table(&headings, vec![row]),
    ))
}

fn block_sections(snapshot: &Snapshot, work: &Workspace<'_>) -> Result<[String; 3]> {
    let weak = measures::worst_points(snapshot, work, LISTED)?;
    // A block's head is not among its members.
    let bins = measures::size_bins(work, &snapshot.blocks()?.groups().columns().size, 1)?;
    let is_weighted = snapshot.facts().weighting.weighted();
    let mut bridges = Vec::new();
    let scale = snapshot.supply().and_then(Supply::scale);
    let load_cell = |load: i128| scale.map(|scale| shortened(scale.load(load)));
    let load_heading = scale.map(|_| "Load cut off");
    for (bridge, load) in weak.bridges.points {
        let other = bridge.other.unwrap_or(bridge.vertex);
        let mut row = ends(snapshot, bridge.vertex, other)?.to_vec();
        if is_weighted {
            let cost = snapshot.edge_cost(bridge.vertex, other, &mut EdgeCursor::default())?;
            row.extend(cost.map(|cost| weight_of(snapshot, cost)));
        }
        row.push(grouped(bridge.cut_off.into()));
        row.extend(load_cell(load));
        bridges.push(row);
    }
    let mut bridge_headings = vec!["From", "To", "Weight", "Vertices cut off"];
    bridge_headings.retain(|&heading| is_weighted || heading != "Weight");
    bridge_headings.extend(load_heading);
    let mut cut_vertices = Vec::new();
    for (cut, load) in weak.cut_vertices.points {
        let mut row = vec![code(snapshot, cut.vertex)?, grouped(cut.cut_off.into())];
        row.extend(load_cell(load));
        cut_vertices.push(row);
    }
    let vertex_headings = Vec::from_iter(
        ["Vertex", "Vertices cut off"]
            .into_iter()
            .chain(load_heading),
    );
    let [of_edge, of_vertex, vertex_title] = match snapshot.supply() {
        Some(_) => [
            "What would lose its supply, were the edge lost.",
            "What would lose its supply, were the vertex lost.",
            "Cut vertices and sources that cut off the most",
        ],
        None => [
            "The smaller side, were the edge lost.",
            "All but the largest part, were the vertex lost.",
            "Cut vertices that cut off the most",
        ],
    };
    Ok([
        section(
            "Block sizes",
            "No one vertex can split a block. A block of one edge is a bridge.",
            &size_chart(bins, "blocks"),
        ),
        section(
            "Bridges that cut off the most",
            of_edge,
            &table(&bridge_headings, bridges),
        ),
        section(
            vertex_title,
            of_vertex,
            &table(&vertex_headings, cut_vertices),
        ),
    ])
}

/// A vertex's name as HTML.
fn code(snapshot: &Snapshot, v: u32) -> Result<String> {
    Ok(format!(
        "<code>{}</code>",
        snapshot.name(v)?.with_text(escape)
    ))
}

/// An edge's ends as HTML, in name order.
fn ends(snapshot: &Snapshot, u: u32, v: u32) -> Result<[String; 2]> {
    let first = StoredNameOrder(snapshot.names()?).smaller(u, v)?;
    Ok([code(snapshot, first)?, code(snapshot, first ^ u ^ v)?])
}

/// A cost's weight, to a few digits.
fn weight_of(snapshot: &Snapshot, cost: u64) -> String {
    match snapshot.facts().weighting.weight(cost) {
        Weight::Real(value) => chart::short_weight(value),
        integer => shortened(integer),
    }
}

fn shortened(number: Weight) -> String {
    match number {
        Weight::Integer(value) => grouped(value.into()),
        Weight::Real(value) => chart::short(value),
    }
}

fn largest_section(snapshot: &Snapshot, work: &Workspace<'_>) -> Result<String> {
    let groups = snapshot.largest_groups(work, LISTED)?;
    let mut rows = Vec::new();
    for group in &groups {
        rows.push(vec![
            code(snapshot, group.label)?,
            grouped(group.size.into()),
        ]);
    }
    let mut headings = vec!["Label", "Vertices"];
    let mut about = "A label is the smallest name.";
    if snapshot.facts().weighting.weighted() {
        headings.extend(["Weakest link", "Weight"]);
        about = "The weakest link is the first edge whose loss splits its cluster as the threshold tightens.";
        let links = work.phase("finding weakest links", || {
            snapshot.weakest_links(work, &groups)
        })?;
        for (row, link) in rows.iter_mut().zip(links.into_iter().flatten()) {
            row.extend([
                ends(snapshot, link.u, link.v)?.join(" – "),
                weight_of(snapshot, link.cost),
            ]);
        }
    }
    Ok(section("Largest clusters", about, &table(&headings, rows)))
}

/// Charts over the versions up to this one, if there are several. Those know no threshold.
fn history_sections(snapshot: &Snapshot) -> Result<Vec<String>> {
    if snapshot.version() == 0 || snapshot.is_restricted() {
        return Ok(Vec::new());
    }
    let mut history = version::history(snapshot.context())?;
    history.retain(|row| row.version <= snapshot.version());
    if history.len() < 2 {
        return Ok(Vec::new());
    }
    // Versions from before the first timed update have no place on a time axis.
    let is_timed = history.iter().filter(|row| row.time.is_some()).count() > 1;
    history.retain(|row| row.time.is_some() || !is_timed);
    let over_versions = |title: &str, what: &'static str, value: fn(&Summary) -> f64| {
        let point = |at: usize| Point {
            x: match history[at].time.filter(|_| is_timed) {
                Some(time) => time.unix_micros() as f64 / 1e6,
                None => history[at].version as f64,
            },
            y: value(&history[at]),
        };
        let chart = Chart {
            x: if is_timed {
                Axis::Time
            } else {
                Axis::Linear("version")
            },
            y: Axis::Linear(what),
            points: spread(history.len(), POINTS).map(point).collect(),
        };
        section(
            title,
            "At each version that is kept, or an even sample of them.",
            &chart.steps(),
        )
    };
    let weight = |row: &Summary| match row.msf_weight {
        TotalWeight::Integer(sum) => sum as f64,
        TotalWeight::Real(sum) => sum,
    };
    Ok(vec![
        over_versions("Components over time", "components", |row| {
            row.components as f64
        }),
        over_versions("Forest weight over time", "weight", weight),
    ])
}
