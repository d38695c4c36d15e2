//! Finds column names in the comment right above a table's rows, as in `#node1 node2 score`.

use super::record::BLANKS;
use super::sample::sample_rows;
use crate::lines::after_last_break;
use crate::number::is_number;

/// The words of the last line of `above`, if it is a comment with one for each of `width` columns.
pub fn comment_names(above: &[u8], separator: u8, width: usize) -> Option<Vec<String>> {
    let above = above.trim_ascii_end();
    let line = above[after_last_break(above)..].trim_ascii_start();
    let marks = line.iter().take_while(|mark| b"#%".contains(mark)).count();
    if marks == 0 {
        return None;
    }
    let comment = line[marks..].trim_ascii_start();
    // A label may come first, as in `# Fields: from, to`.
    let text = match memchr::memmem::find(comment, b": ") {
        Some(colon) if !comment[..colon].contains(&separator) => &comment[colon + 2..],
        _ => comment,
    };
    [separator, b'\t', b',', BLANKS]
        .into_iter()
        .find_map(|separator| {
            let names = sample_rows(text, separator).pop()?.cells;
            (names.len() == width && !names.iter().any(|name| is_number(name))).then_some(names)
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comment_needs_a_word_for_each_column() {
        let names = |above: &str| comment_names(above.as_bytes(), BLANKS, 2).map(|n| n.join("/"));
        assert_eq!(names("# title\n#a b\n\n").unwrap(), "a/b");
        assert_eq!(
            names("% Fields: From Bus, To Bus\n").unwrap(),
            "From Bus/To Bus"
        );
        assert_eq!(names("# a b c\n"), None);
        assert_eq!(names("# Nodes 5\n"), None);
        assert_eq!(names("a b\n"), None);
    }
}
