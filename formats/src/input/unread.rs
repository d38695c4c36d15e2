//! Names the formats that are known but not read, each with a way to get its graph.

use super::stream::Input;
use crate::lines::line_end;

const UNPACK: &str = "unpack it first";
const SAVE_SHEET: &str = "save the sheet as xlsx or CSV";
const WRITE_TABLE: &str = "write its table of edges as Parquet or CSV";
const WRITE_GRAPHML: &str = "write it as GraphML with the program that made it";
const WRITE_MATRIX: &str =
    "load it, and write a table of edges as Parquet or CSV, or a sparse matrix as Matrix Market";
const UNPICKLE: &str = "load it in Python, and write a table of edges as Parquet, \
    or a graph with `networkx.write_graphml`";

/// A format that is not read: what completes "it is …", and the advice.
type Unread = (&'static str, &'static str);

fn explain((what, advice): Unread) -> String {
    format!("it is {what}, which is not read; {advice}")
}

const PICKLE: Unread = ("a Python pickle", UNPICKLE);
const R_DATA: Unread = (
    "R data",
    "load it in R, and write a data frame with `write.csv`, or an igraph graph as GraphML",
);
const GRAPH6: Unread = (
    "graph6 or sparse6",
    "load it with `networkx.read_graph6` or `read_sparse6`, and write it with `write_graphml`",
);
const DOT: Unread = (
    "Graphviz DOT",
    "load it with `networkx.nx_pydot.read_dot`, and write it with `write_graphml`",
);
const GRAPHML: &str = "it is GraphML, which holds a graph and no table or log; \
    read it as a graph, without <--header> and <--separator>";
const LONE_WEBGRAPH: &str = "it looks like WebGraph's BV format, which is read as edges from a file that has its \
                             .properties beside it; fetch that too";
const JSON: &str = "it looks like JSON; pass <--format jsonl> if each line is an edge, \
    or <--format edge-list> if it is not JSON";

/// The bytes that start each format.
const SIGNATURES: &[(&[u8], Unread)] = &[
    (b"7z\xBC\xAF\x27\x1C", ("a 7z archive", UNPACK)),
    (b"Rar!\x1A\x07", ("a RAR archive", UNPACK)),
    (b"\x04\x22\x4D\x18", ("packed by LZ4", UNPACK)),
    (b"\x1F\x9D", ("packed by `compress`", UNPACK)),
    (b"LZIP\x01", ("packed by lzip", UNPACK)),
    (b"\xFF\x06\0\0sNaPpY", ("packed by Snappy", UNPACK)),
    (
        b"\xD0\xCF\x11\xE0",
        (
            "an old .xls workbook or one with a password",
            "save it as .xlsx with no password, or as CSV",
        ),
    ),
    (b"SQLite format 3\0", ("an SQLite database", WRITE_TABLE)),
    (b"Obj\x01", ("Avro", WRITE_TABLE)),
    (b"\x89HDF\r\n", ("HDF5", WRITE_MATRIX)),
    (b"MATLAB 5.0 MAT", ("a MATLAB file", WRITE_MATRIX)),
    (b"MATLAB 7.3 MAT", ("a MATLAB file", WRITE_MATRIX)),
    (b"<stata_dta>", ("Stata data", WRITE_TABLE)),
    (
        b"%PDF-",
        ("a PDF document", "find the data behind it as CSV"),
    ),
    (b"\xE2\x9B\xBE gt", ("a graph-tool file", WRITE_GRAPHML)),
    (b"RDX2\n", R_DATA),
    (b"RDX3\n", R_DATA),
    (b"X\n\0\0\0", R_DATA),
    (b">>graph6<<", GRAPH6),
    (b">>sparse6<<", GRAPH6),
    (
        b"LEDA.GRAPH",
        (
            "a LEDA graph",
            "load it with `networkx.read_leda`, and write it with `write_graphml`",
        ),
    ),
    (
        b"nodedef>",
        ("GDF", "open it in Gephi, and export it as GraphML"),
    ),
    (
        b"(tlp \"",
        ("a Tulip graph", "open it in Tulip, and export it as GML"),
    ),
];

/// The cause and the way out, if the stream's first bytes show a format that is not read.
pub fn explain_signature(input: &Input) -> Option<String> {
    let start = &input.ahead[..input.ahead.len().min(512)];
    let mut signatures = SIGNATURES.iter();
    if let Some((_, format)) = signatures.find(|(magic, _)| start.starts_with(magic)) {
        return Some(explain(*format));
    }
    let is_binary = start.iter().any(|&byte| byte < b'\t');
    let format = match (start, input.extension.as_str()) {
        ([0x80, 2..=5, ..], _) => PICKLE,
        ([b'(' | b'c' | b']' | b'}', ..], "pkl" | "pickle" | "gpickle") => PICKLE,
        ([b'O', b'R', b'C', ..], _) if is_binary => ("ORC", WRITE_TABLE),
        _ if is_binary && start.get(8..12) == Some(b"DUCK") => ("a DuckDB database", WRITE_TABLE),
        (_, "graph") if start.iter().any(|byte| (1..b'\t').contains(byte)) => {
            return Some(LONE_WEBGRAPH.into());
        }
        ([b'?'..=b'~' | b':' | b'&', ..], "g6" | "s6" | "d6" | "graph6" | "sparse6") => GRAPH6,
        _ => return None,
    };
    Some(explain(format))
}

/// The same for binary graphs that have no signature, and might pass for a CSR that is read.
pub fn explain_binary_graph(input: &Input) -> Option<String> {
    let start = &input.ahead[..input.ahead.len().min(512)];
    let format = match (start, input.extension.as_str()) {
        ([0 | 1, ..], "sg" | "wsg") => (
            "GAP's serialized graph",
            "write its edges with GAP's `converter -f FILE -e graph.el`, or `-w` and `graph.wel` to keep weights",
        ),
        ([1 | 2, 0, 0, 0, 0, 0, 0, 0, ..], "gr" | "sgr" | "tgr") => (
            "Galois's binary graph",
            "write its edges with Galois's `graph-convert -gr2edgelist`",
        ),
        _ => return None,
    };
    Some(explain(format))
}

/// The same for the formats that are zip archives with these members.
pub fn explain_zipped_format(paths: &[String]) -> Option<String> {
    let has = |wanted: &str| paths.iter().any(|path| path == wanted);
    let format = if has("mimetype") && has("content.xml") {
        ("an OpenDocument file such as ods", SAVE_SHEET)
    } else if has("xl/workbook.bin") {
        ("an xlsb workbook", SAVE_SHEET)
    } else if has("format.npy") && has("shape.npy") {
        (
            "a SciPy sparse matrix in an npz file",
            "load it with `scipy.sparse.load_npz`, and write it with `scipy.io.mmwrite`",
        )
    } else if paths.len() > 1 && paths.iter().all(|path| path.ends_with(".npy")) {
        (
            "an npz file of several arrays",
            "load it, and write the edges, with any weights, as one table in Parquet or CSV",
        )
    } else if paths.iter().any(|path| path.ends_with("/data.pkl")) {
        (
            "a PyTorch file",
            "load it, and write its edges with `numpy.save`",
        )
    } else {
        return None;
    };
    Some(explain(format))
}

/// The same for decoded text.
pub fn explain_text(input: &Input) -> Option<String> {
    let text = input.ahead.trim_ascii_start();
    let format = match xml_root(text) {
        Some(b"graphml") => return Some(GRAPHML.into()),
        Some(b"gexf") => (
            "GEXF",
            "export it from Gephi as GraphML, or load it with `networkx.read_gexf` and write it \
             with `write_graphml`",
        ),
        Some(root) if root.eq_ignore_ascii_case(b"html") => (
            "a web page",
            "if it was downloaded, fetch the raw file that the page shows",
        ),
        Some(b"graph") => ("XGMML or XML like it", WRITE_GRAPHML),
        _ if matches!(text, [b'<', b'?' | b'!', ..]) => (
            "XML other than GraphML",
            "write it as GraphML, or its edges as CSV",
        ),
        _ if is_json(text) => return Some(JSON.into()),
        _ if is_dot(text) => DOT,
        _ if is_ucinet(text) => (
            "UCINET's DL format",
            "open it in Gephi, and export it as GraphML",
        ),
        _ if text.starts_with(b"version https://git-lfs") => (
            "a Git LFS pointer",
            "fetch the file that it stands for with `git lfs pull`",
        ),
        _ => return explain_tntp(input.sample()),
    };
    Some(explain(format))
}

/// The name of the first element, less any prefix, if the text starts as XML does.
pub fn xml_root(text: &[u8]) -> Option<&[u8]> {
    let mut reader = quick_xml::Reader::from_reader(text);
    loop {
        let start = reader.buffer_position() as usize;
        let rest = text.get(start..)?.trim_ascii_start().strip_prefix(b"<")?;
        if !matches!(rest.first()?, b'?' | b'!') {
            let end = (rest.iter()).position(|byte| b" \t\r\n/>".contains(byte))?;
            return rest[..end].rsplit(|&byte| byte == b':').next();
        }
        reader.read_event().ok()?;
    }
}

fn is_json(text: &[u8]) -> bool {
    match text {
        [b'{', b'\n' | b'\r', ..] | [b'[', b'{' | b'[' | b'\n' | b'\r', ..] => true,
        [b'{', rest @ ..] => rest.trim_ascii_start().starts_with(b"\""),
        _ => false,
    }
}

/// Whether the text starts with `[strict] graph|digraph [NAME] {`, after any comments.
fn is_dot(text: &[u8]) -> bool {
    let text = String::from_utf8_lossy(&text[..text.len().min(1 << 14)]).to_lowercase();
    let mut rest = text.as_str();
    while let Some(close) = [("//", "\n"), ("#", "\n"), ("/*", "*/")]
        .into_iter()
        .find_map(|(open, close)| rest.starts_with(open).then_some(close))
    {
        rest = rest
            .split_once(close)
            .map_or("", |(_, rest)| rest.trim_start());
    }
    // NetworkX writes an edge's attributes in braces too.
    let is_dictionary = |body: &str| body.starts_with(['\'', '}']);
    let Some((head, _)) = rest
        .split_once('{')
        .filter(|(_, body)| !is_dictionary(body))
    else {
        return false;
    };
    let head = head.strip_prefix("strict").unwrap_or(head).trim();
    let Some(name) = head
        .strip_prefix("di")
        .unwrap_or(head)
        .strip_prefix("graph")
    else {
        return false;
    };
    let is_quoted = name.trim_start().starts_with('"') && name.ends_with('"');
    let is_word = name.starts_with(' ') && !name.trim_start().contains([' ', '\t', ',']);
    !name.contains('\n') && (name.is_empty() || is_quoted || is_word)
}

/// Whether the text starts with `DL N=`.
fn is_ucinet(text: &[u8]) -> bool {
    let marks = text.iter().take(64).map(u8::to_ascii_lowercase);
    let marks: Vec<u8> = marks.filter(|byte| !b" \t\r\n,".contains(byte)).collect();
    marks.starts_with(b"dln=") || marks.starts_with(b"dlnr=")
}

/// TNTP has tags in angle brackets, comments behind `~`, and then a table that flags can read.
fn explain_tntp(sample: &[u8]) -> Option<String> {
    let mut at = 0;
    let mut lines_above = 0;
    let mut has_end_tag = false;
    let first_row = loop {
        let end = line_end(sample, at, true)?;
        let line = sample[at..end].trim_ascii();
        if !matches!(line, [] | [b'<' | b'~', ..]) || line.starts_with(b"<") && has_end_tag {
            break String::from_utf8_lossy(line);
        }
        has_end_tag |= line.starts_with(b"<END OF METADATA>");
        lines_above += 1;
        at = end;
    };
    if !has_end_tag {
        return None;
    }
    if first_row.starts_with("Origin") {
        let advice = "the network is in the file that ends in `_net.tntp`";
        return Some(explain(("a TNTP table of trips", advice)));
    }
    (first_row.split_ascii_whitespace().count() >= 5).then(|| {
        format!(
            "it is a TNTP network, whose links can be read as a table; pass \
             <--skip-rows {lines_above}> <--separator ' '> <--no-header> <--source 1> <--target 2> \
             <--weight 4>, where column 4 is the length and 5 the free-flow time"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dot_is_told_from_edges_that_start_alike() {
        assert!(is_dot(b"/* a */\n// b\nstrict digraph \"a b\"\n{ a -> b }"));
        assert!(is_dot(b"graph{a--b}"));
        assert!(!is_dot(b"graph theory\nset {a}\n"));
        assert!(!is_dot(b"graphs trees {'weight': 1}\n"));
        assert!(!is_dot(b"graph tree {'weight': 1}\n"));
    }

    #[test]
    fn the_root_follows_the_prolog() {
        let text =
            b"<?xml version='1.0'?>\n<!-- <a> --><!DOCTYPE g [<!ENTITY b 'c'>]>\n<g:graphml>";
        assert_eq!(xml_root(text), Some(&b"graphml"[..]));
        assert_eq!(xml_root(b"a <graphml>"), None);
    }
}
