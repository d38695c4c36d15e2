//! JSON Lines, Arrow, xlsx, NumPy and Parquet files.

use std::io::{Cursor, Write};
use std::sync::Arc;

use arrow_array::types::{Float16Type, Int8Type};
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, Decimal128Array, DictionaryArray, FixedSizeBinaryArray,
    Float16Array, Int64Array, LargeStringArray, RecordBatch, StringViewArray, UInt64Array,
};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use parquet::data_type::FixedLenByteArrayType;
use parquet::file::writer::SerializedFileWriter;

use crate::support::{Place, assert_says, gzip};

/// A table's rows on one line, and what was said on standard error.
#[track_caller]
fn rows(place: &Place, arguments: &str, input: &[u8]) -> (String, String) {
    let output = place.attempt(arguments, input);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "`{arguments}`: {said}");
    let table = String::from_utf8(output.stdout).unwrap();
    (Vec::from_iter(table.lines().skip(1)).join(" "), said)
}

/// Requires the same edges from a file and, compressed, from a pipe. A warning must be expected.
#[track_caller]
fn reads(name: &str, content: impl AsRef<[u8]>, flags: &str, edges: &str, words: &[&str]) {
    let place = Place::new();
    place.write(name, &content);
    let (found, said) = rows(&place, &format!("export {name} edges {flags}"), b"");
    assert_eq!(found, edges, "{said}");
    let is_warned = said.contains("warning");
    assert_eq!(is_warned, words.contains(&"warning"), "{said}");
    assert_says(said, words);
    let piped = format!("export - edges {flags}");
    assert_eq!(rows(&place, &piped, &gzip(content.as_ref())).0, edges);
}

#[track_caller]
fn refuses(name: &str, content: impl AsRef<[u8]>, words: &[&str]) {
    let place = Place::new();
    place.write(name, content);
    place.refuses(&format!("info {name}"), 1, &[&[name], words].concat());
}

#[test]
fn json_lines_have_keys_in_any_order_and_exact_integers() {
    let objects = "\u{FEFF}{\"target\":18446744073709551615,\"source\":9007199254740993}\r\n\n\
                   {\"tags\":[{}],\"source\":\"\\u00e9\",\"target\":2.0}";
    let edges = "2,é 9007199254740993,18446744073709551615";
    reads("t", objects, "", edges, &["JSON Lines", "2 rows", "`tags`"]);
    reads("t", "[1,2,0.5]\n[2,3,4]\n", "", "1,2,0.5 2,3,4.0", &[]);
    reads("t", "[\"to\",\"from\"]\n[1,2]\n", "", "1,2", &["header"]);
    reads("t", "{a} {b}\n", "--names exact", "{a},{b}", &["spaces"]);
    reads("t", "", "--format jsonl", "", &[]);
}

#[test]
fn a_bad_line_of_json_is_refused_or_skipped() {
    let good = "{\"source\":1,\"target\":2}\n";
    let deep = format!("{{\"source\":{}", "[".repeat(100_000));
    for (bad, cause) in [
        ("{\"source\":3}", "missing"),
        ("{\"source\":3,\"target\":", "cut short"),
        ("{\"source\":3,\"target\":[4]}", "is a list"),
        ("{\"source\":3,\"target\":4,\"source\":5}", "twice"),
        ("{\"source\":3,\"target\":4} 5", "trailing"),
        ("[3,4]", "mixed"),
        (&deep, "cut short"),
    ] {
        let content = format!("{good}\n{bad}\n{good}");
        refuses("t.jsonl", &content, &["line 3", cause, "--skip-bad-rows"]);
        let place = Place::new();
        let (edges, said) = rows(&place, "export - edges --skip-bad-rows", content.as_bytes());
        assert_eq!(edges, "1,2");
        assert_says(said, &["line 3"]);
    }
    refuses("t.jsonl", "[1,2]\n[2,3,4,5]\n", &["line 2", "4 values"]);
}

#[test]
fn a_key_below_the_sample_is_never_dropped_in_silence() {
    let top = "{\"source\":1,\"target\":2}\n".repeat(30_000);
    let with_key = |key: &str| format!("{top}{{\"source\":2,\"target\":3,\"{key}\":7}}\n");
    reads("t", with_key("colour"), "", "1,2 2,3", &["`colour`"]);
    refuses("t", with_key("weight"), &["line 30001", "--unweighted"]);
}

#[test]
fn a_whole_json_document_is_named() {
    for document in [
        r#"[{"source":1,"target":2},{"source":2,"target":3}]"#,
        "[[1,2],[2,3]]",
        "[\n  [1, 2],\n  [2, 3]\n]\n",
        r#"{"name":"g","version":1,"links":[{"source":1,"target":2}]}"#,
        r#"{"source":{"0":1},"target":{"0":2}}"#,
        "{\n  \"edges\": []\n}\n",
    ] {
        refuses("t.json", document, &["JSON document", "jq -c"]);
    }
}

#[test]
fn every_written_log_is_applied_exactly_once() {
    let place = Place::new();
    place.pipe("ingest g -", "a 007 1.5\n007 #c 2\n");
    place.pipe("replay g -", "- a 007\n+ a \"x y\" 0.1\n");
    for kind in ["csv", "tsv.gz", "jsonl", "jsonl.zst", "parquet"] {
        place.run(&format!("export g edges --at 0 -o e.{kind}"));
        place.run(&format!("diff g 0 1 -o d.{kind}"));
        place.run(&format!("diff g 1 1 -o none.{kind}"));
        place.run(&format!("ingest {kind} e.{kind}"));
        for log in ["d", "d", "none"] {
            place.run(&format!("replay {kind} {log}.{kind}"));
            assert_eq!(place.json(&format!("info {kind}"))["version"], 1, "{kind}");
        }
        for table in ["edges", "components"] {
            let export = |store: &str| place.run(&format!("export {store} {table}"));
            assert_eq!(export(kind), export("g"), "{kind}");
        }
    }
}

#[test]
fn a_json_log_resumes_as_it_grows_and_gains_weights() {
    let place = Place::new();
    place.pipe("ingest g -", "1 2 5\n2 3 6\n");
    place.write("u.jsonl", "{\"op\":\"delete\",\"from\":1,\"to\":2}\n");
    place.run("replay g u.jsonl");
    place.pipe("replay g -", "+ 1 2 9\n");
    place.append(
        "u.jsonl",
        "{\"to\":4,\"from\":3,\"weight\":7,\"op\":\"+\"}\n",
    );
    place.run("replay g u.jsonl");
    assert_eq!(rows(&place, "export g edges", b"").0, "1,2,9 2,3,6 3,4,7");
    place.append("u.jsonl", "\n{\"op\":\"flip\",\"from\":1,\"to\":2}\n");
    place.refuses("replay g u.jsonl", 1, &["line 4", "`flip`"]);
    place.write("u.jsonl", "{\"op\":\"delete\",\"from\":2,\"to\":3}\n");
    place.refuses("replay g u.jsonl", 1, &["--again"]);
}

/// A batch as a file and as a stream.
fn arrow(columns: Vec<(&str, ArrayRef)>, compression: Option<CompressionType>) -> [Vec<u8>; 2] {
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let schema = batch.schema();
    let how = IpcWriteOptions::default().try_with_compression(compression);
    let how = how.unwrap();
    let mut file = FileWriter::try_new_with_options(Vec::new(), &schema, how.clone()).unwrap();
    let mut stream = StreamWriter::try_new_with_options(Vec::new(), &schema, how).unwrap();
    for part in [batch.slice(0, 1), batch.slice(1, batch.num_rows() - 1)] {
        file.write(&part).unwrap();
        stream.write(&part).unwrap();
    }
    [file.into_inner().unwrap(), stream.into_inner().unwrap()]
}

#[test]
fn arrow_columns_of_every_kind_of_id_are_read() {
    let long = "a name that a view does not hold inline";
    let decimals = Decimal128Array::from(vec![70_000_000_000, -10_000_000_000]);
    let uuids = FixedSizeBinaryArray::try_from_iter([[0xAB; 16], [1; 16]].into_iter());
    let sources: [(ArrayRef, String); 6] = [
        (
            Arc::new(DictionaryArray::<Int8Type>::from_iter(["a", "b"])),
            "1,a,0.9 2,b,2.5".into(),
        ),
        (
            Arc::new(StringViewArray::from(vec![long, "b"])),
            format!("1,{long},0.9 2,b,2.5"),
        ),
        (
            Arc::new(LargeStringArray::from(vec!["a", "b"])),
            "1,a,0.9 2,b,2.5".into(),
        ),
        (
            Arc::new(UInt64Array::from(vec![u64::MAX, 3])),
            "1,18446744073709551615,0.9 2,3,2.5".into(),
        ),
        (
            Arc::new(decimals.with_precision_and_scale(38, 10).unwrap()),
            "-1,2,2.5 1,7,0.9".into(),
        ),
        (
            Arc::new(uuids.unwrap()),
            "1,abababab-abab-abab-abab-abababababab,0.9 \
             2,01010101-0101-0101-0101-010101010101,2.5"
                .into(),
        ),
    ];
    let halves = [0.9, 2.5].map(<Float16Type as ArrowPrimitiveType>::Native::from_f32);
    let codecs = [
        None,
        Some(CompressionType::LZ4_FRAME),
        Some(CompressionType::ZSTD),
    ];
    for ((source, edges), codec) in sources.into_iter().zip(codecs.into_iter().cycle()) {
        let columns: Vec<(&str, ArrayRef)> = vec![
            ("weight", Arc::new(Float16Array::from(halves.to_vec()))),
            ("target", Arc::new(Int64Array::from(vec![1, 2]))),
            ("source", source),
        ];
        for content in arrow(columns, codec) {
            reads("t", content, "", &edges, &["Arrow", "2 rows"]);
        }
    }
}

#[test]
fn bad_arrow_is_refused_with_its_row() {
    let column = |last| -> ArrayRef {
        let values = (0..40_000).map(Some).chain([last]);
        Arc::new(Int64Array::from_iter(values))
    };
    let columns = vec![("src", column(Some(1))), ("dst", column(None))];
    for content in arrow(columns, None) {
        refuses("t.arrow", &content, &["row 40001", "`dst`", "null"]);
        refuses("t.arrow", &content[..content.len() / 2], &["cut short"]);
    }
    refuses("t.feather", b"FEA1\0\0\0\0", &["Feather version 1"]);

    let ends = |name| (name, Arc::new(Int64Array::from(vec![1, 2])) as ArrayRef);
    let [_, stream] = arrow(vec![ends("src"), ends("dst")], None);
    refuses("t", stream.repeat(2), &["more follows"]);
    let unended = &stream[..stream.len() - 8];
    reads("t", unended, "", "", &["warning", "end marker"]);
}

fn npy(descr: &str, is_fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    let len = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &len[..], header.as_bytes(), data].concat()
}

#[test]
fn a_numpy_array_is_read_in_any_layout() {
    let by_edge = [1i16, 2, 3, 4, 5, 300, -7, 8];
    let by_end = [1i16, 3, 5, -7, 2, 4, 300, 8];
    for (shape, is_fortran, values) in [
        ("4, 2", false, by_edge),
        ("4, 2", true, by_end),
        ("2, 4", false, by_end),
        ("2, 4", true, by_edge),
    ] {
        let little = values.map(i16::to_le_bytes).concat();
        let big = values.map(|value| f64::from(value).to_be_bytes()).concat();
        for (descr, data) in [("'<i2'", little), ("'>f8'", big)] {
            let content = npy(descr, is_fortran, shape, &data);
            reads("t", content, "", "-7,8 1,2 3,4 5,300", &["NumPy"]);
        }
    }
    let singles = [1f32, 2.0, 0.9].map(f32::to_le_bytes).concat();
    reads(
        "t",
        npy("'<f4'", false, "1, 3", &singles),
        "",
        "1,2,0.9",
        &[],
    );
    let fields = "[('to', '<U2'), ('', '|V1'), ('from', '|S2')]";
    let records = npy(fields, false, "1,", b"\xE9\0\0\0\0\0\0\0?a\0");
    reads("t", records, "", "a,é", &[]);

    let square = npy("'|u1'", false, "2, 2", &[1, 2, 3, 4]);
    reads("t", &square, "", "1,2 3,4", &["warning", "transposed"]);
    reads("t", &square, "--source 1 --target 2", "1,2 3,4", &[]);
}

#[test]
fn a_numpy_array_that_is_no_edge_list_is_refused() {
    let bytes = |shape, len| npy("'|u1'", false, shape, &vec![1; len]);
    refuses("t.npy", npy("'|O'", false, "3, 2", b"."), &["pickled"]);
    refuses("t.npy", bytes("5, 5", 25), &["adjacency matrix"]);
    refuses("t.npy", bytes("3, 9", 27), &["transposed"]);
    refuses("t.npy", bytes("4,", 4), &["shape (4)"]);
    refuses("t.npy", bytes("4, 2", 7), &["cut short"]);
    refuses("t.npy", bytes("4, 2", 9), &["follow its array"]);
    refuses("t.npy", bytes("9223372036854775807, 3", 0), &["damaged"]);
    refuses("t.npy", npy(&"[".repeat(5000), false, "", b""), &["nested"]);
}

/// A workbook whose sheets have rows between `/` and cells between `,`. A cell that starts with `@` is a
/// date's serial number, and one with `#` an error.
fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |path: &str, xml: &str| {
        let stored = zip::write::SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored);
        zip.start_file(path, stored).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: usize, kind: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{kinds}/{kind}" Target="{target}"/>"#)
    };
    let cell = |text: &str| match text.split_at(text.len().min(1)) {
        ("", _) => "<c/>".into(),
        ("@", days) => format!(r#"<c s="1"><v>{days}</v></c>"#),
        ("#", _) => format!(r#"<c t="e"><v>{text}</v></c>"#),
        _ if text.parse::<f64>().is_ok() => format!("<c><v>{text}</v></c>"),
        _ => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |row: &str| format!("<row>{}</row>", String::from_iter(row.split(',').map(cell)));
    add("[Content_Types].xml", "<Types/>");
    let root = link(0, "officeDocument", "xl/workbook.xml");
    add(
        "_rels/.rels",
        &format!("<Relationships>{root}</Relationships>"),
    );
    let styles =
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#;
    add("xl/styles.xml", styles);
    let mut listed = String::new();
    let mut links = String::new();
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let rows = String::from_iter(rows.split('/').map(row));
        let path = format!("worksheets/sheet{id}.xml");
        let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
        add(&format!("xl/{path}"), &sheet);
        listed += &format!(r#"<sheet name="{name}" r:id="r{id}"/>"#);
        links += &link(id, "worksheet", &path);
    }
    let book = format!(r#"<workbook xmlns:r="{kinds}"><sheets>{listed}</sheets></workbook>"#);
    add("xl/workbook.xml", &book);
    let links = format!("<Relationships>{links}</Relationships>");
    add("xl/_rels/workbook.xml.rels", &links);
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_sheet_has_titles_and_headers_as_text_has() {
    let sheet = |rows| xlsx(&[("Empty", ""), ("Lines", rows)]);
    let titled = sheet("The grid//,Built,From Bus,To Bus,weight/,@45000,1,2.0,5//,@45001,2,x ,6");
    let words = ["sheet `Lines`", "header in row 3", "2 rows", "1 row above"];
    reads("t.xlsx", titled, "", "1,2,5 2,x,6", &words);
    let bare = sheet("/,1,2,0.5/,2,3,4");
    reads("t.xlsx", bare, "", "1,2,0.5 2,3,4.0", &["no header"]);

    let genes = sheet("source,target/TP53,@44076");
    reads(
        "t.xlsx",
        &genes,
        "",
        "2020-09-02,TP53",
        &["warning", "row 2"],
    );
    reads("t.xlsx", &genes, "--names exact", "2020-09-02,TP53", &[]);
    let rounded = sheet("from,to/1,2//3,1234567890123450");
    refuses("t.xlsx", rounded, &["row 4", "`to`", "15 digits"]);
    let failed = sheet("from,to/1,2/3,#REF!");
    refuses("t.xlsx", &failed, &["row 3", "#REF!", "--null"]);
    reads("t.xlsx", &failed, "--null #REF!", "1,2", &["1 null end"]);
}

#[test]
fn one_of_several_sheets_is_never_chosen_in_silence() {
    let nodes = ("Nodes", "id,label/1,x/2,y/9,z");
    let edges = ("Edges", "source,target/1,2");
    let pipes = ("Pipes", "from,to/7,8");
    let words = ["warning", "`Edges` was read", "`Nodes`", "--source"];
    reads("t.xlsx", xlsx(&[nodes, edges]), "", "1,2", &words);
    let all = xlsx(&[nodes, edges, pipes]);
    refuses("t.xlsx", &all, &["`Edges`", "`Pipes`", "--source"]);
    reads(
        "t.xlsx",
        &all,
        "--source from --target to",
        "7,8",
        &["`Edges`"],
    );
}

#[test]
fn a_damaged_or_old_workbook_is_refused() {
    let mut book = xlsx(&[("Edges", "source,target/1,777")]);
    refuses("t.xlsx", &book[..book.len() - 30], &["cut short"]);
    let at = book.windows(5).position(|bytes| bytes == b">777<").unwrap();
    book[at + 1] = b'8';
    refuses("t.xlsx", book, &["damaged"]);
    refuses("t.xls", b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", &[".xlsx"]);
}

#[test]
fn each_format_lists_vertices_and_updates() {
    let place = Place::new();
    place.write("g.txt", "1 2\n");
    let ids = |name, values: [i64; 2]| (name, Arc::new(Int64Array::from(values.to_vec())) as _);
    let [listed, _] = arrow(vec![ids("id", [1, 9])], None);
    for list in [
        b"{\"label\":\"x\",\"id\":9}\n".to_vec(),
        listed,
        npy("'|u1'", false, "2,", &[1, 9]),
        xlsx(&[("Edges", "source,target/1,2"), ("Nodes", "id/9")]),
    ] {
        place.write("v.xlsx", list);
        let (found, _) = rows(&place, "export g.txt components --vertices v.xlsx", b"");
        assert_eq!(found, "1,1 2,1 9,9");
    }
    let [_, stream] = arrow(vec![ids("src", [2, 3]), ids("dst", [3, 4])], None);
    for (at, log) in [
        b"[2,3]\n[3,4]\n".to_vec(),
        stream,
        npy("'|u1'", false, "3, 2", &[2, 3, 3, 4, 4, 3]),
        xlsx(&[("New", "Added today//from,to/2,3/3,4")]),
    ]
    .into_iter()
    .enumerate()
    {
        place.write("u.xlsx", log);
        place.run(&format!("ingest g{at} g.txt"));
        for _ in 0..2 {
            place.run(&format!("replay g{at} u.xlsx --op insert"));
            let said = place.json(&format!("info g{at}"));
            assert_eq!([&said["version"], &said["edges"]], [1, 3]);
        }
    }
}

/// A Parquet file of one row, whose columns all have fixed lengths.
fn parquet_row(fields: &str, values: &[&[u8]]) -> Vec<u8> {
    let schema = format!("message m {{ {fields} }}");
    let schema = Arc::new(parquet::schema::parser::parse_message_type(&schema).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Default::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    for value in values {
        let mut column = group.next_column().unwrap().unwrap();
        let typed = column.typed::<FixedLenByteArrayType>();
        typed
            .write_batch(&[value.to_vec().into()], None, None)
            .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    file.into_inner().unwrap()
}

/// A row with a `dst` of 7 and a `weight` of 0.9.
fn decimal_and_half() -> Vec<u8> {
    let fields = "required fixed_len_byte_array(16) dst (DECIMAL(38,10)); \
                  required fixed_len_byte_array(2) weight (FLOAT16);";
    parquet_row(fields, &[&70_000_000_000i128.to_be_bytes(), &[0x33, 0x3B]])
}

#[test]
fn hive_partitions_are_columns_beside_decimals_and_half_floats() {
    let place = Place::new();
    for folder in ["_day=1/src=a%2Fb+c", "_day=2/src=5"] {
        place.write(&format!("t/{folder}/part-0.parquet"), decimal_and_half());
    }
    place.write("t/_SUCCESS", "");
    let (edges, said) = rows(&place, "export t edges", b"");
    assert_eq!(edges, "5,7,0.9 7,a/b+c,0.9");
    assert!(!said.contains("warning"), "{said}");
    let null = "t/_day=3/src=__HIVE_DEFAULT_PARTITION__/part-0.parquet";
    place.write(null, decimal_and_half());
    place.refuses("info t", 1, &["row 1", "`src`", "null"]);
}

#[test]
fn a_table_whose_files_are_not_its_rows_is_refused() {
    for (marker, kind) in [
        ("_delta_log/00000000000000000000.json", "Delta"),
        (".hoodie/hoodie.properties", "Hudi"),
        ("metadata/00001-8a14161c.metadata.json", "Iceberg"),
        ("_spark_metadata/0", "Spark stream"),
    ] {
        let place = Place::new();
        let data = if kind == "Iceberg" { "t/data" } else { "t" };
        place.write(&format!("{data}/src=1/part-0.parquet"), decimal_and_half());
        place.write(&format!("t/{marker}"), "{}");
        for folder in [".", "t", data, &format!("{data}/src=1")] {
            place.refuses(&format!("info {folder}"), 1, &[kind, "plain Parquet"]);
        }
    }
}

#[test]
fn a_parquet_page_that_fails_its_checksum_is_refused() {
    // Written by PyArrow with `write_page_checksum=True`, and no compression or dictionary.
    let mut file = include_bytes!("../../samples/page-checksums.parquet").to_vec();
    reads("t.parquet", &file, "", "1,777 2,3", &[]);
    let id = 777i64.to_le_bytes();
    let at = file.windows(8).position(|bytes| bytes == id).unwrap();
    file[at] ^= 1;
    refuses("t.parquet", file, &["damaged", "checksum"]);
}
