//! Every reader of graph files, and the archives and compression around them.
#![no_main]

use spinney_formats::graph::{GraphReader, ParsedEdges, Purpose, TextBuffer};

const FORMATS: [&str; 17] = [
    "edge-list",
    "csv",
    "tsv",
    "mtx",
    "konect",
    "dimacs",
    "metis",
    "pbbs",
    "gbbs",
    "egr",
    "adjacency-list",
    "matrix",
    "distances",
    "phylip",
    "graphml",
    "gml",
    "pajek",
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    spinney_fuzz::with_file(input, &FORMATS, |path, options, vertices_only, setting| {
        let purpose = [Purpose::Edges, Purpose::Vertices][usize::from(vertices_only)];
        let Ok(reader) = GraphReader::open(path, options, purpose, setting) else {
            return;
        };
        let mut chunk = TextBuffer::default();
        let mut rows = ParsedEdges::default();
        while let Ok(true) = reader.read(&mut chunk, &mut rows) {
            assert_eq!(
                rows.weights.len(),
                if reader.weighted == Some(true) {
                    rows.count()
                } else {
                    0
                }
            );
            assert!(reader.weighted.is_some() || rows.count() == 0);
            assert!(
                rows.out_of_line_names()
                    .all(|end| end.index < rows.ends.len())
            );
        }
        _ = reader.finish();
    });
});
