//! JSON Lines, Arrow, xlsx and NumPy files, as graphs and as logs. The binary formats need sound files
//! in the corpus to start from, each after two bytes of options.
#![no_main]

use std::io::{Cursor, Write};
use std::panic;

use spinney_formats::Op;
use spinney_formats::graph::{GraphReader, ParsedEdges, Purpose, TextBuffer};
use spinney_formats::log::{LogOptions, LogReader};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const FORMATS: [&str; 4] = ["jsonl", "arrow", "xlsx", "npy"];
/// A small file may stand for very many rows.
const MOST_BATCHES: usize = 64;

/// libFuzzer aborts at any panic, but the readers catch those of their libraries. One that escapes
/// them still ends the run.
fn allow_caught_panics() {
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |about| {
        let file = about.location().map_or("", |place| place.file());
        if file.contains("formats/src") || file.contains("fuzz_targets") {
            abort(about);
        }
    }));
}

/// The other parts of a workbook with one sheet.
const WORKBOOK_PARTS: [(&str, &str); 5] = [
    ("[Content_Types].xml", "<Types/>"),
    (
        "_rels/.rels",
        r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument" Target="xl/workbook.xml"/></Relationships>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet" Target="worksheets/sheet.xml"/></Relationships>"#,
    ),
    (
        "xl/workbook.xml",
        r#"<workbook><sheets><sheet name="S" r:id="r"/></sheets></workbook>"#,
    ),
    (
        "xl/styles.xml",
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#,
    ),
];

/// Packs an input that is a sheet's XML, since checksums stop any change to a packed one.
fn pack_sheet(input: &[u8]) -> Option<Vec<u8>> {
    let (options, sheet) = input.split_at_checked(2)?;
    if !sheet.starts_with(b"<worksheet") {
        return None;
    }
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let how = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    let parts = WORKBOOK_PARTS.map(|(path, xml)| (path, xml.as_bytes()));
    for (path, xml) in parts
        .into_iter()
        .chain([("xl/worksheets/sheet.xml", sheet)])
    {
        zip.start_file(path, how).ok()?;
        zip.write_all(xml).ok()?;
    }
    Some([options, zip.finish().ok()?.get_ref()].concat())
}

libfuzzer_sys::fuzz_target!(init: allow_caught_panics(), |input: &[u8]| {
    let packed = pack_sheet(input);
    let input = packed.as_deref().unwrap_or(input);
    spinney_fuzz::with_file(input, &FORMATS, |path, options, spare_bit, context| {
        let as_records = options.clone().id("1").key("2").key("3,2");
        let options = if input.len().is_multiple_of(4) { &as_records } else { options };
        let purpose = [Purpose::Edges, Purpose::Vertices][usize::from(spare_bit)];
        if let Ok(reader) = GraphReader::open(path, options, purpose, context) {
            let mut text = TextBuffer::default();
            let mut edges = ParsedEdges::default();
            for _ in 0..MOST_BATCHES {
                let Ok(true) = reader.read(&mut text, &mut edges) else {
                    break;
                };
                let is_weighted = reader.weighted == Some(true);
                let weights = if is_weighted { edges.count() } else { 0 };
                assert_eq!(edges.weights.len(), weights);
                assert!(reader.weighted.is_some() || edges.count() == 0);
            }
            _ = reader.finish();
        }

        let op = (!spare_bit).then_some(Op::Insert);
        let open = || LogReader::open(path, LogOptions::new(options, op), context, &mut || Ok(()));
        if let Ok(mut log) = open()
            && let Ok(Some(_)) = log.batch(2, &mut || Ok(()), &|_| Ok(()))
        {
            let mut again = open().expect("an unchanged log opens");
            _ = again.resume(log.position());
            assert_eq!(again.position(), log.position());
        }
    });
});
