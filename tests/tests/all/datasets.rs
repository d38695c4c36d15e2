//! Graphs as their collections publish them: WebGraph's files, folders of two tables, and other tools' binaries.

use crate::support::{Place, gzip};

const PROPERTIES: &str = "#BVGraph properties\ngraphclass=it.unimi.dsi.webgraph.BVGraph\nversion=0\nnodes=10\narcs=13\n\
                          windowsize=2\nminintervallength=2\nzetak=2\ncompressionflags=\n";

/// Each vertex's codes. In the gamma code 0, 1, 2 and 3 are `1`, `010`, `011` and `00100`.
const LISTS: [&str; 5] = [
    // 0 has 5 successors and no reference. One interval starts 1 above it and is 1 longer than the least. The residuals
    // are 6 above it, and then 2 further.
    "00110 1 010 011 010 01 1101 1 10",
    // 1 has none.
    "1",
    // 2 has 4. It takes the list of 0 in blocks: it copies 1, skips 2 and copies the rest. It has no interval, and the
    // residual 2 below it.
    "00101 001 011 010 010 1 01 000",
    // 3 has 4, which are all of the list of 2.
    "00101 01 1",
    // The other six have none.
    "111111",
];

fn bv_graph() -> Vec<u8> {
    let bits = Vec::from_iter(LISTS.concat().bytes().filter(|&bit| bit != b' '));
    let byte = |bits: &[u8]| {
        (0..8).fold(0, |byte, at| {
            byte << 1 | u8::from(bits.get(at) == Some(&b'1'))
        })
    };
    bits.chunks(8).map(byte).collect()
}

#[test]
fn a_webgraph_is_read_with_its_properties() {
    let place = Place::new();
    place.write("web/g.graph", bv_graph());
    place.write("web/g.properties", PROPERTIES);
    place.write("packed/g.graph.gz", gzip(&bv_graph()));
    place.write("packed/g.properties", PROPERTIES);
    for graph in ["web/g.graph", "web", "packed/g.graph.gz"] {
        let edges = place
            .run(&format!("export {graph} edges"))
            .replace('\n', " ");
        assert_eq!(
            edges,
            "source,target 0,1 0,2 0,3 0,6 0,8 1,2 1,3 2,6 2,8 3,6 3,8 "
        );
        assert_eq!(place.json(&format!("info {graph}"))["vertices"], 10);
    }
}

#[test]
fn a_webgraph_that_does_not_fit_its_properties_is_refused() {
    let place = Place::new();
    place.write("g.graph", [1, 2, 3, 200]);
    place.refuses("info g.graph", 1, &["WebGraph", ".properties"]);
    place.write("g.properties", PROPERTIES);
    let sound = bv_graph();
    for length in 0..sound.len() {
        place.write("g.graph", &sound[..length]);
        place.refuses("info g.graph", 1, &["cut short"]);
    }
    // The format has no checksum, so a changed bit may give another graph. It never gives a panic.
    for bit in 0..8 * sound.len() {
        let mut changed = sound.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        place.write("g.graph", changed);
        assert!(matches!(
            place.attempt("export g.graph components", "").status.code(),
            Some(0 | 1)
        ));
    }
    place.write("g.graph", sound);
    for (right, wrong, words) in [
        ("arcs=13", "arcs=14", "another graph's"),
        ("zetak=2", "zetak=0", "`zetak`"),
        ("flags=", "flags=RESIDUALS_GAMMA", "RESIDUALS_GAMMA"),
        ("BVGraph\nv", "EFGraph\nv", "EFGraph"),
    ] {
        place.write("g.properties", PROPERTIES.replace(right, wrong));
        place.refuses("info g.graph", 1, &[words]);
    }
}

#[test]
fn a_folder_of_vertices_and_edges_is_one_graph() {
    let place = Place::new();
    place.write(
        "crawl/host/vertices/part-0.txt.gz",
        gzip(b"0\tcom.a\n1\tcom.b\n"),
    );
    place.write(
        "crawl/host/vertices/part-1.txt.gz",
        gzip(b"2\tcom.c\n3\torg.d\n"),
    );
    place.write("crawl/host/edges/part-0.txt.gz", gzip(b"0\t1\n1\t3\n"));
    place.write("crawl/host/ranks.txt", "1\t0.5\n");
    assert_eq!(
        place.run("export crawl/host components"),
        "vertex,component\n0,0\n1,0\n2,2\n3,0\n"
    );
    assert_eq!(place.warnings("info crawl/host"), "");
    place.refuses("info crawl", 1, &["two tables", "crawl/host/edges"]);
}

#[test]
fn the_binaries_of_gap_and_galois_are_refused_by_name() {
    let place = Place::new();
    let words =
        |values: &[u64]| Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    place.write("g.sg", [vec![0], words(&[2, 2, 0, 1, 2, 1])].concat());
    place.refuses("info g.sg", 1, &["GAP", "converter"]);
    place.write("g.gr", words(&[1, 0, 2, 2, 1, 2, 1]));
    place.refuses("info g.gr", 1, &["Galois", "graph-convert"]);
}
