//! Graph files as people really have them.

use std::io::Read;

use spinney::{IngestOptions, Options, Snapshot, Table};

use crate::support::{Heard, Place, assert_says, compare, gzip};

type Adjust = fn(&mut IngestOptions);

/// A file's edges and lone vertices as one line, and what was said about it. Tiny chunks and large
/// ones, which take the fast path, must agree.
fn read_with(
    name: &str,
    content: impl AsRef<[u8]>,
    adjust: Adjust,
) -> Result<(String, String), String> {
    let place = Place::new();
    let mut how = IngestOptions::default();
    adjust(&mut how);
    let file = place.write(name, &content);
    let [small, large] = [1 + content.as_ref().len() / 50, 1 << 19].map(|chunk_bytes| {
        let mut options = Options::default();
        options.tuning().chunk_bytes = chunk_bytes;
        let heard = Heard::listen(&mut options);
        let snapshot = Snapshot::load(spinney::Input::files([&file]), &how, &options)
            .map_err(|error| error.message(spinney::Spelling::Command))?;
        Ok((describe(&snapshot), heard.take()))
    });
    assert_eq!(small, large, "{name}");
    large
}

pub fn describe(snapshot: &Snapshot) -> String {
    let edges = compare::rows(snapshot, Table::Edges);
    let used: std::collections::HashSet<&String> =
        edges.iter().flat_map(|edge| &edge[..2]).collect();
    let lone = compare::rows(snapshot, Table::Components)
        .into_iter()
        .map(|row| row[0].clone())
        .filter(|v| !used.contains(v));
    edges
        .iter()
        .map(|edge| edge.join("/"))
        .chain(lone)
        .collect::<Vec<_>>()
        .join(" ")
}

#[track_caller]
fn reads(name: &str, content: impl AsRef<[u8]>, edges: &str, said: &[&str]) {
    reads_with(name, content, |_| {}, edges, said);
}

#[track_caller]
fn reads_with(name: &str, content: impl AsRef<[u8]>, adjust: Adjust, edges: &str, said: &[&str]) {
    let (found, notes) = read_with(name, content, adjust).unwrap();
    assert_eq!(found, edges, "{notes}");
    assert_eq!(
        notes.contains("warning"),
        said.contains(&"warning"),
        "{notes}"
    );
    assert_says(notes, said);
}

#[track_caller]
fn refuses(name: &str, content: impl AsRef<[u8]>, said: &[&str]) {
    let error = read_with(name, content, |_| {}).unwrap_err();
    assert_says(&error, &[name]);
    assert_says(error, said);
}

const CLEAN: &str = "source,target,weight\nZoë,Al Bo,1.5\nAl Bo,Cy,2\nDi,Ed,0\n";
const EDGES: &str = "Al Bo/Cy/2.0 Al Bo/Zoë/1.5 Di/Ed/0.0";

#[test]
fn a_table_reads_the_same_in_every_spelling() {
    let quoted: String = CLEAN
        .lines()
        .map(|line| format!("\"{}\"\r\n", line.replace(',', "\",\"")))
        .collect();
    let numbered: String = CLEAN
        .lines()
        .zip(["", "0", "1", "2"])
        .map(|(line, number)| format!("{number},{line}\n"))
        .collect();
    let spellings = [
        format!("\u{FEFF}{CLEAN}"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().into(),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', ";").replace('.', ","),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        CLEAN.replace("Al Bo", "\"Al Bo\"").replace(',', "  "),
        format!("Links, by office\nExported today\n\n{CLEAN}"),
        format!("Links,,\n{}", CLEAN.replace("Di", ",,\n\nDi")),
        format!("# made by hand\n{CLEAN}% the \"end\n"),
        CLEAN.replace("source,target,weight", "SRC,Dst,Weight"),
        CLEAN.replace("Di", "\u{FEFF}source,target,weight\nDi"),
        CLEAN.replace('\n', ",\n"),
        quoted,
        numbered,
    ];
    spellings
        .iter()
        .for_each(|text| reads("t.txt", text, EDGES, &[]));
    reads(
        "t.csv",
        CLEAN.split_once('\n').unwrap().1,
        EDGES,
        &["no header"],
    );
}

#[test]
fn encodings_are_undone_or_named() {
    let wide = |order: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{CLEAN}")
            .encode_utf16()
            .flat_map(order)
            .collect::<Vec<u8>>()
    };
    for (order, mark) in [
        (u16::to_le_bytes as fn(u16) -> [u8; 2], "\u{FEFF}"),
        (u16::to_be_bytes, "\u{FEFF}"),
        (u16::to_le_bytes, ""),
    ] {
        reads("t.csv", wide(order, mark), EDGES, &["UTF-16"]);
    }
    let latin: Vec<u8> = CLEAN.chars().map(|c| c as u8).collect();
    reads("t.csv", &latin, EDGES, &["windows-1252"]);
    reads_with(
        "t.txt",
        b"\xA3 b\n",
        |how| how.read.encoding = Some("latin2".into()),
        "b/Ł",
        &[],
    );
    let place = Place::new();
    place.write("mixed.txt", [b"a \xE9\n", "é b\n".as_bytes()].concat());
    assert_says(place.warnings("info mixed.txt"), &["--encoding"]);
    place.refuses(
        "info mixed.txt --encoding utf-8",
        1,
        &["line 1", "--encoding"],
    );
}

#[test]
fn compression_is_told_from_the_content() {
    let all = |mut encoder: Box<dyn Read>| {
        let mut bytes = Vec::new();
        encoder.read_to_end(&mut bytes).unwrap();
        bytes
    };
    let packers: [&dyn Fn(&'static [u8]) -> Vec<u8>; 4] = [
        &gzip,
        &|text| zstd::encode_all(text, 1).unwrap(),
        &|text| all(Box::new(liblzma::read::XzEncoder::new(text, 1))),
        &|text| {
            all(Box::new(bzip2::read::BzEncoder::new(
                text,
                bzip2::Compression::fast(),
            )))
        },
    ];
    for pack in packers {
        let joined = [pack(&CLEAN.as_bytes()[..24]), pack(&CLEAN.as_bytes()[24..])].concat();
        reads("t", &joined, EDGES, &[]);
        refuses("t", &joined[..joined.len() - 5], &["cut short"]);
    }
    reads("t.txt", "BZh9 a\n", "BZh9/a", &[]);
}

#[test]
fn headers_and_columns_are_found_or_chosen() {
    reads(
        "t.csv",
        "id,to,from\n9,1,2\n",
        "1/2",
        &["left out: column `id`"],
    );
    reads(
        "t.csv",
        "user,item,rating\n1,2,5\n",
        "1/2",
        &["warning", "--no-header", "column `rating`"],
    );
    reads("t.csv", ",a,b\n0,5,6\n1,6,7\n", "5/6 6/7", &[]);
    reads(
        "t.txt",
        "\"x\" \"y\"\n\"1\" 5 6\n\"2\" 6 7\n",
        "5/6 6/7",
        &[],
    );
    reads("t.txt", "a b\nb c\n", "a/b b/c", &["no header"]);
    reads(
        "t.txt",
        "1 2 {'a': 1, 'b': 2}\n2 3 {}\n",
        "1/2 2/3",
        &["left out"],
    );
    reads(
        "t.txt",
        "1 2 7 99\n2 3 8 99\n",
        "1/2/7 2/3/8",
        &["warning", "column 4"],
    );
    reads("t.txt", "1\t2\n2 3\n3\t\t4\n", "1/2 2/3 3/4", &[]);
    reads("t.txt", "1 2 # why\n2 3\n", "1/2 2/3", &[]);
    reads(
        "t.csv",
        "from,to\n#rust,#go\n# a remark\n",
        "#go/#rust",
        &["1 comment line"],
    );
    reads(
        "t.txt",
        "a|x,b\nb|y,c\n",
        "a/x,b b/y,c",
        &["warning", "--separator"],
    );
    let splink =
        "match_weight,match_probability,source_dataset_l,unique_id_l,unique_id_r\n9,0.9,x,1,2\n";
    reads_with(
        "t.csv",
        splink,
        |how| how.read.weight = Some("match_probability".into()),
        "1/2/0.9",
        &["warning", "--maximum"],
    );
    reads_with(
        "t.txt",
        "a b c\n",
        |how| (how.read.source, how.read.target) = (Some("3".into()), Some("1".into())),
        "a/c",
        &[],
    );
    reads_with(
        "t.csv",
        "from,to\n",
        |how| how.read.header = Some(false),
        "from/to",
        &[],
    );
    reads_with(
        "t.csv",
        "x,y\na,b\n",
        |how| how.read.header = Some(true),
        "a/b",
        &[],
    );
    reads_with(
        "t.txt",
        "1 2 x\n2 3\n",
        |how| how.read.unweighted = true,
        "1/2 2/3",
        &[],
    );
    assert_says(
        read_with("t.csv", CLEAN, |how| how.read.weight = Some("score".into())).unwrap_err(),
        &["score", "source, target"],
    );
}

#[test]
fn size_lines_are_left_out_or_warned_of() {
    reads(
        "t.txt",
        "3 2\n1 2 5\n2 3 6\n",
        "1/2/5 2/3/6",
        &["size line `3 2`"],
    );
    reads("t.txt", "3\n2\n1 2\n2 3\n", "1/2 2/3", &["size line"]);
    reads(
        "t.txt",
        "4 2\n1 2\n3 4\n",
        "1/2 2/4 3/4",
        &["warning", "--skip-rows"],
    );
    reads_with(
        "t.txt",
        "4 2\n1 2\n3 4\n",
        |how| how.read.skip_rows = 1,
        "1/2 3/4",
        &["first 1 line"],
    );
    refuses("t.txt", "3 9\n1 2 5\n2 3 6\n", &["cut short", "9"]);
}

#[test]
fn faults_on_record_in_other_tools_are_absent() {
    reads("zero-weight", "1 2 0\n2 3 -0.0\n", "1/2/0.0 2/3/0.0", &[]);
    reads(
        "tiny-weights",
        "1 2 5e-324\n2 3 1e-9\n",
        "1/2/5e-324 2/3/1e-9",
        &[],
    );
    reads(
        "past-32-bits",
        "0 1\n4294967296 2\n",
        "0/1 2/4294967296",
        &[],
    );
    reads(
        "sentinels",
        "4294967295 18446744073709551615\n-1 0\n",
        "-1/0 4294967295/18446744073709551615",
        &[],
    );
    reads("gaps", "5 900000000\n", "5/900000000", &[]);
    reads(
        "spellings",
        "007 7\n+7 7.0\n",
        "7/007 +7/7.0",
        &["warning", "--names exact"],
    );
    reads(
        "doubled",
        "1 2 4\n2 1 3\n3 3 1\n",
        "1/2/3 3",
        &["merged: 1", "dropped: 1"],
    );
    reads_with(
        "doubled",
        "1 2 4\n2 1 3\n",
        |how| how.maximum = true,
        "1/2/4",
        &[],
    );

    let place = Place::new();
    let counts = |text: &str| {
        place.write("t", text);
        let said = place.json("info t");
        ["vertices", "msf_weight", "bridges"]
            .map(|key| said[key].to_string())
            .join(" ")
    };
    assert_eq!(
        counts("1 2\n2 1\n"),
        "2 1 1",
        "a doubled edge is still a bridge"
    );
    assert_eq!(
        counts("1 2 1\n2 3 1\n3 1 1\n"),
        "3 2 0",
        "equal weights make no cycle"
    );
    assert_eq!(
        counts("0 1\n1 2\n2 3\n3 1\n"),
        "4 3 1",
        "a bridge at the root"
    );
    assert_eq!(
        counts("1 2 9007199254740993\n2 3 9007199254740992\n"),
        "3 18014398509481985 2"
    );
    // With this many names, some share the 36 bits of hash that the table keeps.
    let names: String = (0..300_000).map(|i| format!("a{i} b{i}\n")).collect();
    assert_eq!(counts(&names), "600000 300000 300000");
}

#[test]
fn a_row_far_down_may_break_the_guess() {
    let many = |row: fn(u32) -> String| (0..40_000).map(row).collect::<String>();
    let ends = |text: String, wanted: &str| {
        assert!(read_with("t", text, |_| {}).unwrap().0.ends_with(wanted))
    };
    ends(
        many(|v| format!("{v} {}\n", v + 1)) + "x y\n",
        "39999/40000 x/y",
    );
    ends(
        many(|v| format!("{v} {} {v}\n", v + 1)) + "x y 0.5\n",
        "39999/40000/39999.0 x/y/0.5",
    );
    ends(
        many(|v| format!("{v}\t{}\n", v + 1)) + "New York\tOslo\n",
        "New York/Oslo",
    );
    ends(
        many(|v| format!("{v},{}\r\n", v + 1)) + &many(|v| format!("\"x\r\n{v},\",\"y\"\"\"\n")),
        "x\r\n9999,/y\"",
    );
    refuses(
        "t",
        many(|v| format!("{v} {}\r\n", v + 1)) + "1 2 3\r\n" + &many(|_| "9\n".into()),
        &["line 40001", "--unweighted"],
    );
    refuses(
        "t",
        many(|v| format!("{v} 1 9007199254740993\n")) + "1 2 0.5\n",
        &["9007199254740993", "rounded"],
    );
}

#[test]
fn the_fast_path_reads_what_the_general_one_does() {
    let mut rng = fastrand::Rng::with_seed(1);
    let odd = [
        "0",
        "00",
        "-0",
        "01",
        "-",
        "1e3",
        "12345678",
        "123456789",
        "18446744073709551615",
        "18446744073709551616",
        "-9223372036854775808",
        "-9223372036854775809",
        "source",
        "target",
        "#tag",
        "%",
        "\"q r\"",
        "5\"",
        "caf\u{E9}",
        "two words",
        "0f8fad5b-d9cb-469f-a165-70867728950e",
    ];
    let weights = [
        "0",
        "-0",
        "007",
        "1.",
        "-1.5e-3",
        "0.0",
        "1e3",
        "9007199254740992",
        "+4",
        ".5",
    ];
    let name = |rng: &mut fastrand::Rng| match rng.u32(..4) {
        0 | 2 => odd[rng.usize(..odd.len())].to_owned(),
        1 => (rng.i64(..) >> rng.u32(..64)).to_string(),
        _ => (rng.u64(..) >> rng.u32(..64)).to_string(),
    };
    let rows: Vec<_> = (0..3000)
        .map(|_| {
            [
                name(&mut rng),
                name(&mut rng),
                weights[rng.usize(..weights.len())].into(),
            ]
        })
        .collect();
    for (header, separators) in [
        ("", [",", " , "]),
        ("source\ttarget\tweight\n", ["\t", " \t "]),
    ] {
        let text = |separator| {
            rows.iter().fold(header.to_owned(), |text, row| {
                text + &row.join(separator) + "\n"
            })
        };
        let [fast, padded] =
            separators.map(|separator| read_with("t", text(separator), |_| {}).unwrap().0);
        assert_eq!(fast, padded);
    }
}

#[test]
fn bad_rows_are_refused_with_their_line() {
    refuses("t.txt", "1 2\n2 3\n4\n", &["line 3", "too few"]);
    refuses("t.csv", "src,dst\n1,2\n,3\n", &["line 3", "empty"]);
    refuses(
        "t.csv",
        "src,dst\n1,2\n2,3\nNg, Al,3\n",
        &["line 4", "quote"],
    );
    refuses(
        "t.csv",
        "src,dst,weight\n1,2,3\n2,3,\n",
        &["line 3", "missing"],
    );
    refuses("t.txt", "1 2 3\n2 3 4\n3 4 inf\n", &["line 3", "finite"]);
    refuses(
        "t.csv",
        "src,dst\n1,2\n\"3,4\n",
        &["line 3", "never closed"],
    );
    refuses(
        "t.tsv",
        "a\tb\t7\nb\tc\t1,234\n",
        &["line 2", "--decimal-comma"],
    );
    refuses("t.csv", "a;b;0,5\nb;c;1.234\n", &["line 2", "thousands"]);
    refuses("t.log", "+ a b\ncommit\n", &["replay"]);
    refuses(
        "t.txt",
        format!("1 2\n3 {}\n", "x".repeat((1 << 20) + 1)),
        &["line 2", "limit"],
    );
    refuses(
        "t.txt",
        format!("1 2\n{}", "x".repeat(17 << 20)),
        &["line 2", "16 MiB"],
    );
}

#[test]
fn formats_with_headers_keep_their_numbering_and_declared_vertices() {
    let mtx = "%%MatrixMarket matrix coordinate";
    reads(
        "t",
        format!("{mtx} real symmetric\n% note\n4 4 2\n2 1 0\n3 2 1.5\n"),
        "1/2/0.0 2/3/1.5 4",
        &["Matrix Market"],
    );
    reads(
        "t",
        format!("{mtx} pattern general\n1 2 1\n1 1\n"),
        "L1/R1 R2",
        &["bipartite"],
    );
    reads(
        "t",
        "c a remark\np sp 3 2\na 1 2 5\nc more\na 2 1 4\n",
        "1/2/4 3",
        &["DIMACS"],
    );
    reads("t", "p edge 3 1\nn 1 7\ne 1 3\n", "1/3 2", &[]);
    reads("t", "p tw 3 1\n2 3\n", "2/3 1", &[]);
    reads(
        "t",
        "% bip unweighted\n% 1 2 1\n1 1 1 999\n",
        "L1/R1 L2",
        &["KONECT"],
    );
    reads(
        "t",
        "% sym posweighted\n1 2 0.5 999\n",
        "1/2/0.5",
        &["timestamps"],
    );
    reads("t", "% note\n4 2\n2\n1 4\n\n2\n", "1/2 2/4 3", &["METIS"]);
    reads(
        "t",
        "3 2 111 2\n1 8 8 2 5\n1 8 8 1 5 3 6\n1 8 8 2 6\n",
        "1/2/5 2/3/6",
        &["own weights"],
    );
    reads("t.graph", "3 3\n2 3\n1 3\n1 2\n", "1/2 1/3 2/3", &["METIS"]);
    reads("t.graph", "0 1\n1 2\n", "0/1 1/2", &["table"]);
    reads(
        "t",
        "AdjacencyGraph\n3\n2\n0\n1\n2\n1\n0\n",
        "0/1 2",
        &["PBBS"],
    );
    reads(
        "t",
        "WeightedAdjacencyGraph\n2\n2\n0\n1\n1\n0\n7\n7\n",
        "0/1/7",
        &[],
    );

    refuses(
        "t",
        format!("{mtx} pattern general\n9 9 3\n1 2\n"),
        &["cut short"],
    );
    refuses(
        "t",
        format!("{mtx} pattern general\n3 3 1\n0 2\n"),
        &["line 3", "1 to 3"],
    );
    refuses(
        "t",
        format!("{mtx} pattern general\n99999999999 99999999999 1\n1 2\n"),
        &["99999999999", "at most"],
    );
    refuses("t.graph", "4 3\n2\n1 3\n", &["cut short"]);
    refuses("t", "AdjacencyGraph\n3\n2\n0\n1\n2\n1\n", &["cut short"]);
    refuses(
        "t",
        "AdjacencyGraph\n2\n1\n0\n5\n1\n",
        &["line 5", "offset"],
    );
}

#[test]
fn a_metis_hub_may_have_a_line_of_any_length() {
    let leaves = 100_000;
    let hub: String = (2..leaves + 2).map(|v| format!("{v} ")).collect();
    let place = Place::new();
    place.write(
        "t.graph",
        format!("{} {leaves}\n{hub}\n{}", leaves + 1, "1\n".repeat(leaves)),
    );
    assert_eq!(place.json("info t.graph")["bridges"], leaves);
}

#[test]
fn both_binary_layouts_are_read() {
    let bytes = |wide: &[u64], narrow: &[u32]| {
        [
            wide.iter()
                .flat_map(|word| word.to_le_bytes())
                .collect::<Vec<_>>(),
            narrow.iter().flat_map(|word| word.to_le_bytes()).collect(),
        ]
        .concat()
    };
    reads(
        "t",
        bytes(&[3, 2, 64, 0, 1, 2, 2], &[1, 0]),
        "0/1 2",
        &["GBBS"],
    );
    reads("t", bytes(&[3, 2, 0, 1, 2, 2], &[1, 0]), "0/1 2", &["ECL"]);
    reads(
        "t",
        bytes(&[6, 3, 0, 0, 2, 2, 2, 3, 3], &[2, 3, 1]),
        "1/2 1/3 1/4 0 5",
        &[],
    );
    reads(
        "t",
        gzip(&bytes(&[3, 2, 0, 1, 2, 2], &[1, 0])),
        "0/1 2",
        &[],
    );
    reads(
        "t",
        bytes(&[3, 2, 0, 1, 2, 2], &[1, 0, 9, 9]),
        "0/1/9 2",
        &[],
    );
    reads(
        "t",
        gzip(&bytes(&[3, 2, 0, 1, 2, 2], &[1, 0, 9, 9])),
        "0/1/9 2",
        &[],
    );
    refuses("t", bytes(&[3, 2, 64, 0, 1, 2, 2], &[1]), &["cut short"]);
    refuses("t", bytes(&[3, 2, 0, 1, 2, 2], &[1, 3]), &["target 3"]);
}

#[test]
fn a_reader_that_goes_far_before_its_first_row_can_be_stopped() {
    struct Impatient;
    impl spinney::Observer for Impatient {
        fn interrupted(&self) -> bool {
            true
        }
    }
    let place = Place::new();
    let mut options = Options::default();
    options.observer = Some(std::sync::Arc::new(Impatient));
    // Read to its end, it would be refused as cut short.
    let file = place.write(
        "t",
        format!(
            "WeightedAdjacencyGraph\n1\n999999\n{}",
            "0\n".repeat(500_000)
        ),
    );
    let outcome = Snapshot::load(spinney::Input::files([file]), &Default::default(), &options);
    assert_eq!(
        outcome.err().unwrap().kind(),
        spinney::ErrorKind::Interrupted
    );
}

#[test]
fn several_files_folders_pipes_and_vertex_lists_make_one_graph() {
    let place = Place::new();
    place.write("parts/part-0.csv", "src,dst\n");
    place.write("parts/day=1/part-1.csv.gz", gzip(b"src,dst\n1,2\n"));
    place.write("parts/_SUCCESS", "");
    place.write("parts/.part-0.csv.crc", "\0\0");
    place.write("v.txt", "id\n1\nNew York\n");
    place.pipe("ingest g parts - --vertices v.txt", "2 3\n");
    assert_eq!(
        place.run("export g components"),
        "vertex,component\n1,1\n2,1\n3,1\nNew York,New York\n"
    );
    place.write("w.txt", "1 2 3\n");
    place.refuses(
        "ingest h parts w.txt",
        1,
        &["w.txt has weights", "--unweighted"],
    );
    assert!(!place.path("h").exists());
}
