//! GraphML, GML, Pajek, KONECT and DIMACS files.

use spinney::{IngestOptions, Names, Options, ReadOptions, Snapshot};

use crate::formats::describe;
use crate::support::{Heard, Place, assert_says};

/// A file's edges and lone vertices as one line, and what was said about it.
pub fn read(name: &str, content: &[u8], read: ReadOptions) -> Result<(String, String), String> {
    let place = Place::new();
    let mut how = IngestOptions::default();
    how.read = read;
    let mut options = Options::default();
    let heard = Heard::listen(&mut options);
    let input = spinney::Input::files([place.write(name, content)]);
    let snapshot = Snapshot::load(input, &how, &options)
        .map_err(|error| error.message(spinney::Spelling::Command))?;
    Ok((describe(&snapshot), heard.take()))
}

#[track_caller]
pub fn reads(content: impl AsRef<[u8]>, edges: &str, said: &[&str]) {
    reads_with(content, ReadOptions::default(), edges, said);
}

#[track_caller]
fn reads_with(content: impl AsRef<[u8]>, options: ReadOptions, edges: &str, said: &[&str]) {
    let (found, notes) = read("g", content.as_ref(), options).unwrap();
    assert_eq!(found, edges, "{notes}");
    assert_eq!(
        notes.contains("warning"),
        said.contains(&"warning"),
        "{notes}"
    );
    assert_says(notes, said);
}

#[track_caller]
pub fn refuses(content: impl AsRef<[u8]>, said: &[&str]) {
    assert_says(
        read("g", content.as_ref(), ReadOptions::default()).unwrap_err(),
        said,
    );
}

fn graphml(keys: &str, body: &str) -> String {
    format!("<?xml version='1.0'?>\n<graphml>{keys}\n<graph>\n{body}</graph></graphml>\n")
}

#[test]
fn graphml_has_keys_defaults_and_nested_graphs() {
    let text = graphml(
        "<key id='w' for='edge' attr.name='weight' attr.type='long'><default>7</default></key>
         <key id='k' for='edge' attr.name='km' attr.type='double'/>",
        "<edge source='a&amp;b' target='c'><data key='w'> 2 </data><data key='k'>3</data></edge>
         <node id='box'><data key='y'><node id='drawn'/></data><graph><node id='c'/>
           <edge source='c' target='d'><data key='k'><![CDATA[4.5]]></data></edge></graph></node>",
    );
    reads(
        &text,
        "a&b/c/2 c/d/7 box",
        &["GraphML", "1 nested graph", "`km`"],
    );
    let options = ReadOptions::default;
    reads_with(&text, options().weight("km"), "a&b/c/3.0 c/d/4.5 box", &[]);
    reads_with(
        &text,
        options().unweighted(true),
        "a&b/c c/d box",
        &["`weight`"],
    );
    let error = read("g", text.as_bytes(), options().weight("miles")).unwrap_err();
    assert_says(error, &["`miles`", "`km`"]);
}

#[test]
fn graphml_from_igraph_keeps_its_names() {
    let text = graphml(
        "<key id='v_name' for='node' attr.name='name'/>",
        "<node id='n0'><data key='v_name'>Zo&#235;</data></node>
         <node id='n1'><data key='v_name'>Al</data></node><edge source='n0' target='n1'/>",
    );
    reads(&text, "Al/Zoë", &["named by `name`"]);
    reads_with(
        &text,
        ReadOptions::default().names(Names::Integers),
        "0/1",
        &[],
    );
    reads(
        text.replace("'n0'", "'p'").replace("'n1'", "'q'"),
        "p/q",
        &["`name`"],
    );
    let latin: &[u8] = b"<?xml version='1.0' encoding='ISO-8859-2'?>\
        <graphml><graph><node id='\xB3'/></graph></graphml>";
    reads(latin, "ł", &[]);
}

#[test]
fn graphml_that_cannot_be_read_whole_is_refused() {
    refuses(graphml("", "<hyperedge/>"), &["line 4", "hyperedge"]);
    refuses(graphml("", "<edge source='a'/>"), &["line 4", "target"]);
    refuses(graphml("", "</graph><graph>"), &["second graph"]);
    refuses(graphml("", "<locator/>"), &["another file"]);
    refuses(
        graphml("", &"<node id='a'><graph>".repeat(999)),
        &["256 deep"],
    );
    let entity = "<!DOCTYPE graphml [<!ENTITY e SYSTEM 'other.xml'>]><graphml><graph>";
    for body in ["&e;", "<node id='&e;'/>"] {
        refuses(
            format!("{entity}{body}</graph></graphml>"),
            &["never expanded"],
        );
    }
    let text = graphml("", "<node id='a'/>");
    for cut in 2..20 {
        refuses(&text[..text.len() - cut], &["cut short"]);
    }
}

const GML: &str = "Creator \"me\"\n# a remark\ngraph [ directed 1
    edge [ source 0 target 1 weight 2.5 graphics [ width 1 ] ]
    node [ id 0 label \"Zo&#235; [1]\" ] node [ id 1 label \"7\" ] node [ id 2 label \"x\" ] ]";

#[test]
fn gml_vertices_are_named_by_labels_that_are_distinct() {
    reads(GML, "7/Zoë [1]/2.5 x", &["GML", "directions", "`graphics`"]);
    reads(
        GML.replace("label", "name"),
        "7/Zoë [1]/2.5 x",
        &["by `name`"],
    );
    reads(GML.replace("\"x\"", "7"), "0/1/2.5 2", &["`7` repeats"]);
    reads(GML.replace("label \"x\"", ""), "0/1/2.5 2", &["no label"]);
    reads_with(
        GML,
        ReadOptions::default().names(Names::Integers),
        "0/1/2.5 2",
        &[],
    );
    let partly = "graph [ edge [ source 1 target 2 ] edge [ source 2 target 3 weight 5 ] ]";
    reads(partly, "1/2/1 2/3/5", &["warning", "--unweighted"]);
}

#[test]
fn bad_gml_is_refused_with_its_line() {
    refuses(GML.replace("2.5", "NAN"), &["line 4", "--unweighted"]);
    refuses(GML.replace("target 1", "target 9"), &["line 4", "`9`"]);
    refuses(GML.replace("id 2", "id 1"), &["two vertices"]);
    refuses(GML.replace("1 ] ]", "1 ]"), &["line 5", "missing `]`"]);
    refuses(&GML[..GML.len() - 1], &["cut short"]);
    refuses(format!("graph [ {}", "a [ ".repeat(999)), &["256 deep"]);
}

#[test]
fn pajek_is_read_in_each_form() {
    let arcs = "% a remark\r\n*Network n\r\n*vertices 4\r\n*Arcs :1 \"a\"\r\n1 2 5 c Blue\r\n\
        *Edges\r\n2 3 c Red\r\n*Partition p\r\n*Vertices 4\r\n1\r\n1\r\n2\r\n2\r\n";
    reads(
        arcs,
        "1/2/5 2/3/1 4",
        &["Pajek", "weight 1 for 1 edge", "partition"],
    );
    let labels = "*Vertices 3\n1 \"a b\" 0.1 0.2\n2 c\n3 \"d\"\n";
    reads(format!("{labels}*Edgeslist\n1 2 3\n"), "a b/c a b/d", &[]);
    reads(
        format!("{labels}*Matrix\n0 4 0\n4 0\n0\n0 0 0\n"),
        "a b/c/4 d",
        &[],
    );
    reads(
        "*Vertices 5 2\n*Matrix\n1 0 0\n0 0 2\n",
        "1/3/1 2/5/2 4",
        &["two modes"],
    );
    reads("*Vertices 3\n1 a\n*Edges\n1 2\n", "1/2 3", &["no label"]);

    refuses("*Vertices 2\n*Edges\n1 3\n", &["line 3", "1 to 2"]);
    refuses("*Vertices 2\n*Edges\n1 2 x\n", &["line 3", "weight"]);
    refuses("*Vertices 2\n*Matrix\n0 1\n", &["cut short"]);
    refuses("*Vertices 3\n1 a\n", &["cut short"]);
    refuses("*Vertices 2\n*Edges\n*Vertices 2\n", &["second network"]);
}

#[test]
fn a_dimacs_header_may_count_both_directions() {
    reads(
        "p edge 3 4\ne 1 2\ne 2 3\n",
        "1/2 2/3",
        &["both directions"],
    );
    reads("p edge 2 1\ne 1 2\ne 2 1\n", "1/2", &[]);
    refuses("p edge 3 3\ne 1 2\ne 2 3\n", &["cut short"]);
    refuses("p sp 3 4\na 1 2 1\na 2 3 1\n", &["cut short"]);
}

/// KONECT's handbook calls `positive` "unweighted, multiple edges".
#[test]
fn konect_counts_are_not_weights() {
    reads(
        "% sym positive\n1 2 5\n",
        "1/2",
        &["counts of parallel edges"],
    );
    reads("% sym posweighted\n1 2 5\n", "1/2/5", &[]);
}

#[test]
fn a_directed_konect_edge_stays_while_either_direction_does() {
    let added = "1 2 +1 1\n2 1 +1 2\n2 3 +1 3\n";
    let removed = "1 2 -1 4\n2 3 -1 5\n";
    reads(format!("% asym dynamic\n{added}{removed}"), "1/2 3", &[]);
    reads(format!("% asym dynamic\n{removed}{added}"), "1/2 3", &[]);
    reads(format!("% sym dynamic\n{added}{removed}"), "1 2 3", &[]);
    reads(
        format!("% bip dynamic\n{added}{removed}"),
        "L2/R1 L1 R2 R3",
        &[],
    );

    let place = Place::new();
    place.run("init g");
    let first = format!("% asym dynamic\n{added}");
    for (lines, edges) in [(&*first, 2), (removed, 1), ("2 1 -1 6\n", 0)] {
        place.append("log", lines);
        place.run("replay g log");
        assert_eq!(place.json("info g")["edges"], edges);
    }
    place.write("bare", format!("{added}{removed}"));
    place.refuses(
        "replay g bare --format konect",
        0,
        &["warning", "% asym dynamic"],
    );
}
