//! Tables whose columns, header or names must be worked out. Each reads rightly, or else its warning
//! or refusal gives flags with which it does.

use std::process::Output;

use crate::support::{Place, assert_says};

/// A triangle with a tail, and one more edge.
const EDGES: [(u32, u32, u32); 5] = [(1, 2, 4), (2, 3, 6), (3, 1, 5), (3, 4, 2), (8, 9, 7)];
const PLAIN: &str = "1/2 1/3 2/3 3/4 8/9";
const WEIGHTED: &str = "1/2/4 1/3/5 2/3/6 3/4/2 8/9/7";
const LETTERED: &str = "p1/p2 p1/p3 p2/p3 p3/p4 p8/p9";

/// A row for each edge under `top`. In `row`, `{i}` counts, `{u}`, `{v}` and `{w}` are the edge, and
/// `{t}` is a time.
fn table(top: &str, row: &str) -> String {
    let line = |(i, (u, v, w)): (u32, (u32, u32, u32))| {
        let values = [i, u, v, w, 1_600_000_000 + 20 * i];
        let marks = ["{i}", "{u}", "{v}", "{w}", "{t}"].into_iter().zip(values);
        marks.fold(format!("{row}\n"), |line, (mark, value)| {
            line.replace(mark, &value.to_string())
        })
    };
    top.to_owned() + &(0..).zip(EDGES).map(line).collect::<String>()
}

fn export(content: &[u8], what: &str, flags: &[&str]) -> Output {
    let place = Place::new();
    place.write("t", content);
    let mut command = place.command(&format!("export t {what} --quiet"));
    command.args(flags).output().unwrap()
}

fn rows(output: &Output) -> String {
    let text = String::from_utf8_lossy(&output.stdout).replace(',', "/");
    text.lines().skip(1).collect::<Vec<_>>().join(" ")
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// The file has these edges, with no warning.
#[track_caller]
fn reads(content: impl AsRef<[u8]>, flags: &str, edges: &str) {
    let flags: Vec<&str> = flags.split_whitespace().collect();
    let output = export(content.as_ref(), "edges", &flags);
    let content = String::from_utf8_lossy(content.as_ref());
    assert_eq!(
        (said(&output), rows(&output)),
        (String::new(), edges.into()),
        "{content}"
    );
}

/// The file gets a warning or a refusal that offers `advice`, and with that it has these edges.
#[track_caller]
fn advises(content: impl AsRef<[u8]>, kind: &str, advice: &str, edges: &str) {
    assert_says(
        said(&export(content.as_ref(), "edges", &[])),
        &[kind, advice],
    );
    reads(content, advice, edges);
}

#[test]
fn names_that_pair_up_are_the_ends() {
    for (top, row) in [
        ("name,bus0,bus1,kv", "{i},{u},{v},220"),
        ("Tag,Owner,From Bus,To Bus", "K{i},o{w},{u},{v}"),
        ("branch fbus tbus r", "{w} {u} {v} 0.{w}"),
        ("osmid,length,u,v,key", "7{w},{w}.5,{u},{v},0"),
        ("from,to,node_i,node_j", "2024-01-0{u},2024-02-0{v},{u},{v}"),
        ("lat1,lat2,site_a,site_b", "5.{u},5.{v},{u},{v}"),
        ("Line   From Bus   To Bus", "{i} {u} {v}"),
        ("name_l,name_r,rec_id_l,rec_id_r", "n{w},n{w},{u},{v}"),
    ] {
        reads(table(&format!("{top}\n"), row), "", PLAIN);
    }
    let twins = "me,you,age1,age2\n";
    let advice = "--source me --target you";
    advises(table(twins, "{u},{v},2{w},3{w}"), "warning:", advice, PLAIN);
}

#[test]
fn rows_that_speak_against_the_ends_give_a_warning() {
    for (top, row, advice) in [
        ("", "{i},{u},{v},x", "--source 2 --target 3"),
        ("", "{t} {u} {v}", "--source 2 --target 3"),
        ("", "2024-01-0{w} {u} {v}", "--source 2 --target 3"),
        ("", "{u} binds {v}", "--source 1 --target 3"),
        ("", "1 {u} {v}", "--source 2 --target 3"),
        ("", "e{w}x {u} {v}", "--source 2 --target 3"),
        (
            "ani,af,this,that\n",
            "0.9{i},0.8{w},{u},{v}",
            "--source this --target that",
        ),
        (
            "line,here,there\n",
            "L{i},{u},{v}",
            "--source here --target there",
        ),
    ] {
        advises(table(top, row), "warning:", advice, PLAIN);
    }
    let two_pairs = table("team_a,team_b,site_a,site_b\n", "t{w},t{i},{u},{v}");
    assert_says(
        said(&export(two_pairs.as_bytes(), "edges", &[])),
        &["warning:", "site_a"],
    );
    advises(table("", "{u} {v} {t}"), "warning:", "--unweighted", PLAIN);
}

#[test]
fn ordinary_graphs_give_no_warning() {
    let mut rng = fastrand::Rng::with_seed(1);
    type Row = fn(u64, &mut fastrand::Rng) -> (u64, u64);
    let shapes: [Row; 7] = [
        |i, _| (i, i + 1),
        |i, _| (0, i + 1),
        |i, rng| (i + 1, rng.u64(..=i)),
        |i, rng| (i / 40, rng.u64(..5000)),
        |_, rng| (rng.u64(..300), rng.u64(..300)),
        |_, rng| (rng.u64(..) >> 1, rng.u64(..) >> 1),
        |_, rng| (rng.u64(1 << 30..2 << 30), rng.u64(1 << 30..2 << 30)),
    ];
    for (shape, row) in shapes.iter().enumerate() {
        for (top, prefix, most) in [
            ("", "", 5),
            ("", "v", 1000),
            ("me you weight\n", "", 1_000_000),
        ] {
            let line = |i| {
                let (u, v) = row(i, &mut rng);
                format!("{prefix}{u} {prefix}{v} {}\n", rng.u32(1..=most))
            };
            let text = top.to_owned() + &(0..2500).map(line).collect::<String>();
            let output = export(text.as_bytes(), "bridges", &[]);
            assert_eq!(said(&output), "", "shape {shape} with `{top}{prefix}`");
        }
    }
}

#[test]
fn headers_are_found_however_they_are_set_off() {
    let boxed = "+----+----+\n| me | yo |\n+----+----+\n";
    for text in [
        table("#n\tnode1\tnode2\n", "{i}\t{u}\t{v}"),
        table("# Title\n# Fields: time, src, dst\n", "{t} {u} {v}"),
        table("# SRC DST TIMESTAMP\n", "{u} {v} {t}"),
        table(",0,1\n", "{i},{u},{v}"),
        table(",Unnamed: 0,me,you\n", "{i},{i},{u},{v}"),
        table("src  dst\n---  ---\n", "{u}    {v}"),
        table(" src | dst \n-----+-----\n", " {u} | {v}") + "(5 rows)\n\n",
        table(boxed, "| {u} | {v} |") + "+----+----+\n5 rows in set (0.00 sec)\n",
        table(
            "<ZONES> 2\n<OLD>~ \tInit node\tTerm node\n<END>\n\n~\tinit_node\tterm_node\tb\t;\n",
            "\t{u}\t{v}\t0.15\t;",
        ),
    ] {
        reads(text, "", PLAIN);
    }
    for top in [
        "record_a,record_b",
        ":START_ID(X),:END_ID(X)",
        "old,new",
        "0,1",
        "me,you\n---,---",
    ] {
        reads(table(&format!("{top}\n"), "p{u},p{v}"), "", LETTERED);
    }
    reads(table("# a small graph\n", "{u} {v} {w}"), "", WEIGHTED);
    reads(table("# from to cost\n", "{u} {v} {w}"), "", WEIGHTED);
    reads(
        table("#me you km\n", "{u} {v} {w}"),
        "--weight km",
        WEIGHTED,
    );
    reads("node1 node2\nnode2 node3\n", "", "node1/node2 node2/node3");
    advises(
        "person pal\nann bo\ncy di\n",
        "warning:",
        "--header",
        "ann/bo cy/di",
    );
}

#[test]
fn metadata_above_the_rows_is_never_made_edges() {
    let top = "<NUMBER OF NODES> 9\n<FIRST THRU NODE> 1\n<END OF METADATA>\n";
    let text = table(top, "{u} {v}");
    advises(&text, "error:", "--skip-rows 3", PLAIN);
    assert!(!said(&export(text.as_bytes(), "edges", &[])).contains("--unweighted"));
    advises(
        table("nodes 9\nedges 5\n", "{u} {v}"),
        "warning:",
        "--skip-rows 2",
        PLAIN,
    );
}

#[test]
fn weights_are_read_in_every_unambiguous_spelling() {
    reads(
        table("", "{u} {v} {'a': \"x y\", 'weight': {w}}"),
        "",
        WEIGHTED,
    );
    reads(
        table("", "{u},{v},{\"km\": {w}, \"weight\": 1}"),
        "--weight km",
        WEIGHTED,
    );
    reads(table("", "{u} {v} {}"), "", PLAIN);
    let expected = "1/2/1234.0 2/3/5000.5";
    reads("1,2,\"1,234\"\n2,3,\"5,000.5\"\n", "", expected);
    reads("1;2;1.234\n2;3;5.000,5\n", "", expected);
    reads(
        "1\t2\t1 234\n2\t3\t5\u{A0}000,5\n",
        "--separator tab",
        expected,
    );
    reads("1 2 1.234D+03\n2 3 5000.5d0\n", "", expected);
}

#[test]
fn odd_names_are_noticed_anywhere_in_a_file() {
    advises(
        table("", "{u} {v}.0"),
        "warning:",
        "--names integers",
        PLAIN,
    );
    advises(
        table("", "({u}, {v})"),
        "warning:",
        "--names integers",
        PLAIN,
    );
    advises(
        table("", "0{u} {v}") + "1 01\n",
        "warning:",
        "--names integers",
        PLAIN,
    );
    advises(
        table("", "{u},{v}") + "4,-1\n9,-1\n",
        "warning:",
        "--null -1",
        PLAIN,
    );
    reads("NA,ZA\nZA,BW\n", "--names exact", "BW/ZA NA/ZA");
    let far_down = "1 2\n".repeat(100_000);
    advises(
        far_down.clone() + "2 NULL\n",
        "warning:",
        "--null NULL",
        "1/2",
    );
    advises(
        far_down + "1e+05 1\n",
        "warning:",
        "--names integers",
        "1/2 1/100000",
    );
}

#[test]
fn what_a_spreadsheet_or_a_chat_adds_is_no_edge() {
    let rows = table("source,target,weight\n", "{u},{v},{w}");
    reads(format!("Link,,Measure\n{rows}"), "", WEIGHTED);
    reads(format!("```csv\n{rows}```\n"), "", WEIGHTED);
    advises(
        format!("{rows}Total,,24\n"),
        "totals",
        "--skip-bad-rows",
        WEIGHTED,
    );
    let twins = "source,target\nAl Ng,Bo\nAl\u{A0}Ng,Cy\n";
    advises(twins, "U+00A0", "--names exact", "Al Ng/Bo Al\u{A0}Ng/Cy");
}

#[test]
fn a_null_end_leaves_a_lone_vertex() {
    let text = "from,to,weight\n1,2,5\n3,NA,NA\n,4,\n\\N,NA,1\n";
    let flags = ["--null", "NA", "--null", "\\N"];
    let output = export(text.as_bytes(), "components", &flags);
    assert_eq!(
        (rows(&output), said(&output)),
        ("1/1 2/1 3/3 4/4".into(), String::new())
    );
    assert_eq!(rows(&export(text.as_bytes(), "edges", &flags)), "1/2/5");

    let place = Place::new();
    place.write("t.csv", text);
    place.run("init g --weighted");
    place.run("replay g t.csv --op insert --null NA --null \\N");
    assert_eq!(
        place.run("export g components"),
        "vertex,component\n1,1\n2,1\n3,3\n4,4\n"
    );
}

#[test]
fn bad_rows_are_skipped_only_on_request_and_shown() {
    let text = table(
        "source,target,weight\n5,6,n/a\n7\n\"a\"b,1,1\n",
        "{u},{v},{w}",
    ) + "Total,,24\n";
    advises(&text, "error:", "--skip-bad-rows", WEIGHTED);
    let place = Place::new();
    place.write("t.csv", &text);
    let shown = ["4 bad rows", "line 2: the weight `n/a`", "line 4"];
    assert_says(
        said(&place.attempt("info t.csv --skip-bad-rows", "")),
        &shown,
    );
    place.run("init g --weighted");
    assert_says(
        said(&place.attempt("replay g t.csv --op insert --skip-bad-rows", "")),
        &shown,
    );
    assert_eq!(place.json("info g")["msf_weight"], 18);

    place.write("mixed.txt", [b"a \xE9\n", "é b\n".as_bytes()].concat());
    place.refuses(
        "info mixed.txt --skip-bad-rows --encoding utf-8",
        1,
        &["--encoding"],
    );
}

#[test]
fn matrices_and_adjacency_lists_are_not_taken_for_edge_lists() {
    let matrix = "0 1 1 0 0\n1 0 1 0 0\n1 1 0 0 0\n0 0 0 0 1\n0 0 0 1 0\n";
    advises(
        matrix,
        "error:",
        "--format matrix",
        "0/1/1 0/2/1 1/2/1 3/4/1",
    );
    let named = ",ann,bo,cy\nann,0,2.5,\nbo,2.5,0,7\ncy,,7,0\n";
    advises(named, "error:", "--format matrix", "ann/bo/2.5 bo/cy/7.0");
    let numbered = ",0,1,2\n0,0,3,0\n1,3,0,4\n2,0,4,0\n";
    reads(numbered, "--format matrix --null 0", "0/1/3 1/2/4");
    for list in [
        "1 2 3\n2 3\n3 4\n4\n8 9\n9\n",
        "1,2,3\n2,3\n3,4\n4\n8,9\n9\n",
        "1: 2 3\n2: 3\n3: 4\n8: 9\n",
        "node\tfriends\n1\t[2, 3]\n2\t[3]\n3\t[4]\n8\t[9]\n",
    ] {
        advises(list, "error:", "--format adjacency-list", PLAIN);
    }
    let words = "ann bo cy\nbo cy\ncy\ndi\n";
    advises(
        words,
        "error:",
        "--format adjacency-list",
        "ann/bo ann/cy bo/cy",
    );
}

#[test]
fn an_id_in_two_datasets_is_refused_even_across_files() {
    let top = "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r\n";
    let flags = "--source source_dataset_l,unique_id_l --target source_dataset_r,unique_id_r";
    advises(
        format!("{top}a,1,b,2\na,2,b,3\n"),
        "error:",
        flags,
        "a/1/b/2 a/2/b/3",
    );
    reads(format!("{top}a,1,b,2\na,3,b,2\n"), "", "1/2 2/3");

    let place = Place::new();
    place.write("parts/0.csv", format!("{top}a,1,b,2\n"));
    place.write("parts/1.csv", format!("{top}a,2,b,3\n"));
    place.refuses("info parts --skip-bad-rows", 1, &["1.csv", flags]);
}

#[test]
fn the_parts_of_a_table_are_read_alike() {
    let place = Place::new();
    place.write("parts/0.csv", table("old,new\n", "p{u},p{v}"));
    place.write("parts/1.csv", "old,new\np4,p8\n");
    assert_eq!(place.json("info parts")["vertices"], 6);
}

#[test]
fn a_similarity_asks_for_a_maximum_forest() {
    let text = "src,dst,match_probability,score,distance_score\n1,2,0.9,0.9,0.1\n";
    for column in ["match_probability", "score"] {
        let output = export(text.as_bytes(), "msf", &["--weight", column]);
        assert_says(said(&output), &["warning:", "--maximum"]);
        reads(text, &format!("--weight {column} --maximum"), "1/2/0.9");
    }
    reads(text, "--weight distance_score", "1/2/0.1");
}

#[test]
fn a_code_page_is_told_from_the_text() {
    let russian = b"\xCC\xEE\xF1\xEA\xE2\xE0,\xCD\xEE\xE2\xE3\xEE\xF0\xEE\xE4\n";
    let output = export(russian, "edges", &[]);
    assert_eq!(rows(&output), "Москва/Новгород");
    assert_says(said(&output), &["warning:", "windows-1251", "--encoding"]);
    reads(b"Zo\xEB,M\xFCller\n", "", "Müller/Zoë");
}

#[test]
fn a_guess_by_position_that_leaves_a_column_out_always_warns() {
    let ends = "--source nodeHV --target nodeLV";
    let lines = table("id,nodeHV,nodeLV\n", "T{i},{u},{v}");
    advises(lines, "warning:", ends, PLAIN);
    let kinship = table("#IID1\tIID2\tNSNP\tKINSHIP\n", "{u}\t{v}\t{w}\t0.{w}");
    advises(kinship, "warning:", "--weight NSNP", WEIGHTED);
    let blast = table("", "{u}\t{v}\t9{w}.5\t90{i}");
    assert_says(
        said(&export(blast.as_bytes(), "edges", &[])),
        &["--maximum"],
    );
    let customers = "customer,first,last\nc1,Ann,Ng\nc2,Ann,Li\nc3,Bo,Ng\n";
    assert_says(
        said(&export(customers.as_bytes(), "edges", &[])),
        &["--id", "--key"],
    );

    reads(table("", "{u} {v} {w}"), "--unweighted", PLAIN);
    reads(table("me,you,km\n", "{u},{v},{w}"), "--weight km", WEIGHTED);
    reads(table("", "{u},{v},,"), "", PLAIN);
}

#[test]
fn a_last_column_that_is_empty_keeps_its_header() {
    reads(table("bus0,bus1,note\n", "p{u},p{v},"), "", LETTERED);
    reads(
        table("name,bus0,bus1,x,note\n", "T{i},p{u},p{v},0.{w},"),
        "",
        LETTERED,
    );
    let unsure = "ann,ed,met\nbo,cy,\ncy,di,\n";
    assert_says(
        said(&export(unsure.as_bytes(), "edges", &[])),
        &["warning:", "--no-header"],
    );
    reads(
        unsure,
        "--no-header --source 1 --target 2",
        "ann/ed bo/cy cy/di",
    );
}

#[test]
fn a_distance_of_zero_is_an_edge() {
    let edges = "A/B/0 A/C/4 B/C/5";
    let matrix = ",A,B,C\nA,0,0,4\nB,0,0,5\nC,4,5,0\n";
    let as_adjacency = export(matrix.as_bytes(), "edges", &["--format", "matrix"]);
    assert_says(said(&as_adjacency), &["warning:", "--format distances"]);
    reads(matrix, "--format distances", edges);
    for phylip in [
        "  3\nA 0 0 4\nB 0 0 5\nC 4 5 0\n",
        "\t3\nA\nB\t0\nC\t4\t5\n",
        "3\nA 0\nB 0 0\nC 4 5 0\n",
    ] {
        reads(phylip, "", edges);
    }
    reads(
        "3\nA 0 0\n 4\nB 0 0\n 5\nC 4 5\n 0\n",
        "--format phylip",
        edges,
    );
    let short = export(b"3\nA 0 0 4\nB 0 0 5\n", "edges", &[]);
    assert_says(said(&short), &["error:", "cut short"]);
}

#[test]
fn oddities_of_what_is_not_read_do_no_harm() {
    let row = r#"{"source":{u},"target":{v},"x":NaN,"y":[-Infinity],"z":"\"NaN"}"#;
    reads(table("", row), "", PLAIN);
    reads(
        "{\"source\":\"NaN x\",\"target\":\"a\",\"w\":NaN}\n",
        "",
        "NaN x/a",
    );
    let pajek = "*Vertices 2\n1 \"The \"Big\" One\" 0.1 0.2 ic \"Red\"\n2 \"b\"\n*Edges\n1 2\n";
    reads(pajek, "", "\"The \"\"Big\"\" One\"/b");
}

#[test]
fn a_placeholder_key_is_doubted_wherever_it_is() {
    for marker in ["NULL", "[]", "00000000-0000-0000-0000-000000000000"] {
        let key = |row: u32| {
            if row < 5000 {
                format!("u{row}")
            } else {
                marker.into()
            }
        };
        let rows: String = (0..6000)
            .map(|row| format!("{row},{}\n", key(row)))
            .collect();
        let place = Place::new();
        place.write("p.csv", format!("id,email\n{rows}"));
        let call = "info p.csv --id id --key email";
        let common = format!("commonest keys: `email={marker}`");
        assert_says(
            said(&place.attempt(call, "")),
            &["warning:", "--null", &common],
        );
        assert_eq!(place.warnings(&format!("{call} --null {marker}")), "");
    }
}
