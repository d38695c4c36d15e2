//! Checks a row of a table of records, and spells out its ids and keys.
//!
//! A row is checked whole before any name is made of it, so a bad one leaves nothing behind. Its lists
//! are kept as they are, and multiplied out only when its names are asked for.

use std::borrow::Cow;
use std::ops::Range;

use spinney_base::Name;
use spinney_base::key_kinds::Cleaning;
use spinney_base::records::{KEY_MARK, check_record_name};

use super::bad_rows::BadRow;
use super::row::Row;
use super::rules::{RowEnds, RowRules, escaped};
use crate::cell::InputCell;
use crate::columns::RecordColumns;
use crate::edges::ParsedEdges;
use crate::limits::{LONGEST_NAME, MOST_ROW_PAIR_BYTES, MOST_ROW_PAIRS};

/// Space for one row, which the next uses again.
#[derive(Default)]
pub struct RecordRow {
    cells: Cells,
    /// The names of a record and of a key, while they are spelled.
    id: String,
    key: String,
}

/// The cells of [`RecordColumns::cells`], each with its items that are not null.
#[derive(Default)]
struct Cells {
    text: String,
    /// Each item, as a range of `text`.
    items: Vec<Range<usize>>,
    /// Each cell, as a range of `items`.
    cells: Vec<Range<usize>>,
}

/// A row that has been checked.
pub struct Record<'a> {
    columns: &'a RecordColumns,
    row: &'a mut RecordRow,
    /// The number of records that it names, which is 1 unless its id is a list.
    pub id_count: usize,
}

/// How many names some cells give, and a bound on the bytes in one.
#[derive(Clone, Copy, Default)]
struct NamesSize {
    count: usize,
    longest: usize,
}

impl RecordRow {
    /// Checks a row, and holds it in place of the last.
    #[inline]
    pub fn read<'a>(
        &'a mut self,
        row: &(impl Row + ?Sized),
        columns: &'a RecordColumns,
        rules: &RowRules,
    ) -> Result<Record<'a>, BadRow> {
        self.cells.clear();
        let mut ids = self.cells.push(row, &columns.id, |column, cell, text| {
            write_id(cell, Some(&column) == columns.id.last(), rules, text)
        })?;
        ids.longest += columns.id_prefix.len();
        let mut keys = NamesSize::default();
        for key in &columns.keys {
            let size = self.cells.push(row, &key.columns, |_, cell, text| {
                write_key(cell, key.cleaning, rules, text)
            })?;
            if size.count > 0 {
                let longest = KEY_MARK.len() + key.prefix.len() + size.longest;
                keys.count = keys.count.saturating_add(size.count);
                keys.longest = keys.longest.max(longest);
            }
        }
        check_size(ids, keys)?;
        if ids.count == 0 {
            rules.counted(RowEnds::Neither);
        }
        Ok(Record {
            columns,
            row: self,
            id_count: ids.count,
        })
    }
}

impl Record<'_> {
    /// Lends each of its ids to `take`.
    #[inline]
    pub fn for_each_id(&mut self, mut take: impl FnMut(&str)) {
        (self.row.cells).spell_ids(self.columns, &mut self.row.id, &mut take);
    }

    /// Lends each of its keys to `take`, without the mark.
    #[inline]
    pub fn for_each_key(&mut self, mut take: impl FnMut(&str)) {
        (self.row.cells).spell_keys(self.columns, &mut self.row.key, &mut take);
    }

    /// Lends each pair of a record and a key to `take`, and each record alone if it has no key.
    #[inline]
    pub fn for_each_pair(self, mut take: impl FnMut(&str, Option<&str>)) {
        let RecordRow { cells, id, key } = self.row;
        cells.spell_ids(self.columns, id, &mut |id| {
            let mut has_key = false;
            cells.spell_keys(self.columns, key, &mut |key| {
                has_key = true;
                take(id, Some(key));
            });
            if !has_key {
                take(id, None);
            }
        });
    }

    /// Adds an edge from each of its records to each of its keys.
    #[inline]
    pub fn push_edges(self, edges: &mut ParsedEdges) {
        self.for_each_pair(|id, key| {
            let Some(key) = key else {
                return edges.push_lone_vertex(Name::new(id), false);
            };
            edges.push_end(Name::new(id));
            edges.push_text_end(|text| text.extend([KEY_MARK, key]));
        });
    }
}

impl Cells {
    fn clear(&mut self) {
        self.text.clear();
        self.items.clear();
        self.cells.clear();
    }

    /// Adds the cells of an id or a key. `write` appends an item of a column, or nothing for a null.
    #[inline]
    fn push(
        &mut self,
        row: &(impl Row + ?Sized),
        columns: &[usize],
        write: impl Fn(usize, InputCell<'_>, &mut String) -> Result<(), String>,
    ) -> Result<NamesSize, BadRow> {
        let mut size = NamesSize {
            count: 1,
            longest: columns.len() - 1,
        };
        for &column in columns {
            let (first_item, mut longest) = (self.items.len(), 0);
            for index in row.items(column) {
                let start = self.text.len();
                (row.item(column, index))
                    .and_then(|item| write(column, item, &mut self.text))
                    .map_err(BadRow::in_column(column))?;
                if columns.len() > 1
                    && let Cow::Owned(escaped) = escaped(&self.text[start..])
                {
                    self.text.replace_range(start.., &escaped);
                }
                if self.text.len() > start {
                    self.items.push(start..self.text.len());
                    longest = longest.max(self.text.len() - start);
                }
            }
            self.cells.push(first_item..self.items.len());
            size.count = size.count.saturating_mul(self.items.len() - first_item);
            size.longest += longest;
        }
        Ok(size)
    }

    #[inline]
    fn spell_ids(&self, columns: &RecordColumns, name: &mut String, take: &mut impl FnMut(&str)) {
        name.clone_from(&columns.id_prefix);
        self.spell(&self.cells[..columns.id.len()], name, take);
    }

    #[inline]
    fn spell_keys(&self, columns: &RecordColumns, name: &mut String, take: &mut impl FnMut(&str)) {
        let mut first = columns.id.len();
        for key in &columns.keys {
            name.clone_from(&key.prefix);
            self.spell(&self.cells[first..][..key.columns.len()], name, take);
            first += key.columns.len();
        }
    }

    /// Lends `take` each way to append one item of each of `cells` to `name`, joined by `/`.
    fn spell(&self, cells: &[Range<usize>], name: &mut String, take: &mut impl FnMut(&str)) {
        // An empty cell ends it at once, however long the lists before it are.
        if cells.iter().any(Range::is_empty) {
            return;
        }
        let len = name.len();
        for item in &self.items[cells[0].clone()] {
            name.truncate(len);
            name.push_str(&self.text[item.clone()]);
            if cells.len() == 1 {
                take(name);
            } else {
                name.push('/');
                self.spell(&cells[1..], name, take);
            }
        }
    }
}

/// Appends a part of an id. As for an edge's end, only the last is respelled as an integer.
#[inline(always)]
fn write_id(
    cell: InputCell<'_>,
    is_last: bool,
    rules: &RowRules,
    text: &mut String,
) -> Result<(), String> {
    let start = text.len();
    let is_fraction = cell.is_fraction();
    cell.write(text)?;
    let id = &text[start..];
    if rules.is_null(id) {
        return Err("the record's id is empty or null; fill it in".into());
    }
    if is_fraction {
        return Err(format!(
            "the float {id} cannot name a record exactly; store ids as integers or text"
        ));
    }
    check_record_name(id)?;
    if is_last && rules.has_integer_names() {
        let integer = rules.respelled(id.into())?.into_owned();
        text.replace_range(start.., &integer);
    }
    Ok(())
}

/// Appends a part of a key, or nothing if it is null.
#[inline(always)]
fn write_key(
    cell: InputCell<'_>,
    cleaning: Cleaning,
    rules: &RowRules,
    text: &mut String,
) -> Result<(), String> {
    let start = text.len();
    cell.write(text)?;
    let written = &text[start..];
    let key = rules.trimmed_key(written);
    let is_null = rules.is_null(key) || key.len() < written.len() && rules.is_null(written);
    text.truncate(start + if is_null { 0 } else { key.len() });
    if let Cow::Owned(cleaned) = cleaning.apply(&text[start..]) {
        let is_null = rules.is_null(&cleaned) || rules.is_null(text[start..].trim());
        text.replace_range(start.., if is_null { "" } else { &cleaned });
    }
    rules.watch_key(&text[start..]);
    Ok(())
}

#[inline]
fn check_size(ids: NamesSize, keys: NamesSize) -> Result<(), String> {
    let longest = ids.longest.max(keys.longest);
    if longest > LONGEST_NAME {
        return Err(format!(
            "a name has {longest} bytes, and the limit is {LONGEST_NAME}; store a hash of it instead"
        ));
    }
    let pairs = ids.count.max(1).saturating_mul(keys.count.max(1));
    let bytes = pairs.saturating_mul(ids.longest + keys.longest);
    if pairs > MOST_ROW_PAIRS || bytes > MOST_ROW_PAIR_BYTES {
        return Err(format!(
            "the row gives {pairs} pairs of a record and a key, and the limit is {MOST_ROW_PAIRS} \
             or {} MiB of names; split it into several rows",
            MOST_ROW_PAIR_BYTES >> 20
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::testing::{read_graph, records};
    use crate::{Names, ReadOptions};

    #[test]
    fn each_key_of_a_row_is_an_edge() {
        let text = "id,email,last,born,weight\n1,a/b@x,N/g,1990.0,5\n#2,,Ng,,6\n3\n4,NA,Li,7,\n";
        let options = records("ID", &["2", "last,born"]).null("NA");
        let read = read_graph(text, &options).unwrap();
        let expected = [
            "1 *email=a/b@x",
            r"1 *last,born=N\/g/1990",
            "#2 #2",
            "3 3",
            "4 *last,born=Li/7",
        ];
        assert_eq!(read.rows, expected);
        assert_eq!(read.summary.columns.keys, ["email", "last,born"]);
        assert_eq!(read.summary.columns.width, None);
        assert!(
            read.summary
                .note()
                .contains("4 rows; left out: column `weight`")
        );
        assert!(read.summary.warnings.is_empty());
        let exact = read_graph(text, &options.names(Names::Exact)).unwrap();
        assert!(exact.rows[1].ends_with("/1990.0"));
    }

    #[test]
    fn a_ragged_table_needs_no_header() {
        let read = read_graph(
            "2\t7\n1\t\t5 6\n3\t7\n4\t8\n",
            &records("1", &["2", "3"]).separator(b'\t'),
        )
        .unwrap();
        assert_eq!(read.rows, ["2 *2=7", "1 *3=5 6", "3 *2=7", "4 *2=8"]);
        assert_eq!(read.summary.columns.width, Some(3));
    }

    #[test]
    fn an_id_may_be_several_cells_but_not_empty() {
        let text = "set,id,k\na\\,1,x\nb,,y\n";
        let options = records("set,id", &["k"]);
        let refusal = read_graph(text, &options).unwrap_err();
        assert!(refusal.contains("line 3: the record's id is empty"));
        let read = read_graph(text, &options.skip_bad_rows(true)).unwrap();
        assert_eq!(read.rows, [r"a\\/1 *k=x"]);
        assert!(read_graph("id,k\n\u{10FFFF}a,x\n", &records("id", &["k"])).is_err());
    }

    #[test]
    fn lists_are_multiplied_out_up_to_a_limit() {
        let text = "{\"d\":[1,2],\"a\":[true,null,0.5],\"b\":\"x\"}\n{\"d\":[],\"a\":1}\n{\"d\":3,\"a\":[]}";
        let read = read_graph(text, &records("d", &["a,b"])).unwrap();
        let expected = [
            "1 *a,b=true/x",
            "1 *a,b=0.5/x",
            "2 *a,b=true/x",
            "2 *a,b=0.5/x",
            "3 3",
        ];
        assert_eq!(read.rows, expected);

        let list = format!("{:?}", Vec::from_iter(0..1100));
        let text = format!("{{\"d\":{list},\"a\":{list}}}");
        let refusal = read_graph(text, &records("d", &["a"])).unwrap_err();
        assert!(refusal.contains("1210000 pairs"), "{refusal}");
        assert!(read_graph("{\"d\":1,\"a\":[[1]]}", &records("d", &["a"])).is_err());
    }

    #[test]
    fn options_that_do_not_fit_are_refused() {
        let none = ReadOptions::default;
        let sound = || records("id", &["k"]);
        for (options, cause) in [
            (none().id("id"), "needs at least one <--key>"),
            (none().key("k"), "needs <--id>"),
            (none().max_group(3), "<--max-group>"),
            (sound().weight("k"), "drop <--weight>"),
            (sound().source("k"), "drop <--source>"),
            (sound().key("1"), "holds the id"),
            (sound().key("z"), "<--key z> is no column"),
            (sound().format(crate::Format::Gml), "fixes the columns"),
        ] {
            let refusal = read_graph("id,k\n1,2\n", &options).unwrap_err();
            assert!(refusal.contains(cause), "{refusal}");
        }
    }
}
