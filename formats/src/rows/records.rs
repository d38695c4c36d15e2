//! Holds checked rows of records, and spells out their ids and keys.
//!
//! A row is checked whole before any name is made of it, so a bad one leaves nothing behind. Its lists
//! are kept as they are, and multiplied out only when its names are asked for.

use std::borrow::Cow;
use std::ops::Range;

use spinney_base::Name;
use spinney_base::key_kinds::Cleaning;
use spinney_base::records::{KEY_MARK, check_record_name};

use super::bad_rows::BadRow;
use super::rules::{RowEnds, RowRules};
use crate::cell::InputCell;
use crate::columns::RecordColumns;
use crate::edges::ParsedEdges;
use crate::limits::{LONGEST_NAME, MOST_ROW_PAIR_BYTES, MOST_ROW_PAIRS};

/// One row of a table of any format.
pub trait RowCells {
    /// The indexes of a cell's items: one, unless it is a list.
    fn items(&self, column: usize) -> Range<usize>;

    /// One of those items. A failure is the cause for a message.
    fn item(&self, column: usize, index: usize) -> Result<InputCell<'_>, String>;
}

/// Rows whose cells are those of [`RecordColumns::cells`], each with its items that are not null.
pub struct RecordRows<'a> {
    columns: &'a RecordColumns,
    cells_per_row: usize,
    kept: KeptRows,
}

/// What [`RecordRows`] holds, apart from its columns.
pub struct KeptRows {
    text: String,
    /// Where each item starts in `text`, and then where the last ends.
    item_starts: Vec<usize>,
    /// Each cell's first item, and then the number of items.
    cell_starts: Vec<usize>,
}

/// Scratch space for a record's name and a key's.
#[derive(Default)]
pub struct NameBuffers {
    id: String,
    key: String,
}

/// How many names some cells give, and a bound on the bytes in one.
#[derive(Clone, Copy, Default)]
struct NamesSize {
    count: usize,
    longest: usize,
}

impl<'a> RecordRows<'a> {
    pub fn new(columns: &'a RecordColumns) -> Self {
        let kept = KeptRows {
            text: String::new(),
            item_starts: vec![0],
            cell_starts: vec![0],
        };
        RecordRows::from_kept(columns, kept)
    }

    /// Takes up rows that were read with the same columns.
    pub fn from_kept(columns: &'a RecordColumns, kept: KeptRows) -> Self {
        RecordRows {
            columns,
            cells_per_row: columns.cells().count(),
            kept,
        }
    }

    pub fn into_kept(self) -> KeptRows {
        self.kept
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        (self.kept.cell_starts.len() - 1) / self.cells_per_row
    }

    pub fn clear(&mut self) {
        self.kept.truncate(0);
    }

    /// Checks a row, and adds it unless it is bad.
    #[inline]
    pub fn push(&mut self, cells: &impl RowCells, rules: &RowRules) -> Result<(), BadRow> {
        let cells_before = self.kept.cell_starts.len() - 1;
        let pushed = self.push_cells(cells, rules);
        if pushed.is_err() {
            self.kept.truncate(cells_before);
        }
        pushed
    }

    #[inline]
    fn push_cells(&mut self, cells: &impl RowCells, rules: &RowRules) -> Result<(), BadRow> {
        let id = &self.columns.id;
        let mut ids = self.kept.push_name(
            id,
            |column, index, text| {
                let is_last = Some(&column) == id.last();
                write_id(cells.item(column, index)?, is_last, rules, text)
            },
            cells,
        )?;
        ids.longest += self.columns.id_prefix.len();
        let mut keys = NamesSize::default();
        for key in &self.columns.keys {
            let size = self.kept.push_name(
                &key.columns,
                |column, index, text| {
                    let start = text.len();
                    write_key(cells.item(column, index)?, key.cleaning, rules, text)?;
                    rules.watch_key(&text[start..]);
                    Ok(())
                },
                cells,
            )?;
            if size.count > 0 {
                keys.count = keys.count.saturating_add(size.count);
                keys.longest = keys
                    .longest
                    .max(KEY_MARK.len() + key.prefix.len() + size.longest);
            }
        }
        check_size(ids, keys)?;
        if ids.count == 0 {
            rules.count(&RowEnds::Neither);
        }
        Ok(())
    }

    /// Lends each of a row's ids to `take`.
    #[inline]
    pub fn for_each_id(&self, row: usize, buffers: &mut NameBuffers, mut take: impl FnMut(&str)) {
        self.spell_ids(row, &mut buffers.id, &mut take);
    }

    /// Lends each of a row's keys to `take`, without the mark.
    #[inline]
    pub fn for_each_key(&self, row: usize, buffers: &mut NameBuffers, mut take: impl FnMut(&str)) {
        self.spell_keys(row, &mut buffers.key, &mut take);
    }

    /// Lends each pair of a record and a key to `take`, and each record alone if the row has no key.
    #[inline]
    pub fn for_each_pair(
        &self,
        row: usize,
        buffers: &mut NameBuffers,
        mut take: impl FnMut(&str, Option<&str>),
    ) {
        self.spell_ids(row, &mut buffers.id, &mut |id| {
            let mut has_key = false;
            self.spell_keys(row, &mut buffers.key, &mut |key| {
                has_key = true;
                take(id, Some(key));
            });
            if !has_key {
                take(id, None);
            }
        });
    }

    /// Adds an edge from each of a row's records to each of its keys.
    #[inline]
    pub fn push_edges(&self, row: usize, buffers: &mut NameBuffers, edges: &mut ParsedEdges) {
        self.for_each_pair(row, buffers, |id, key| {
            let Some(key) = key else {
                return edges.push_lone_vertex(Name::new(id));
            };
            edges.push_end(Name::new(id));
            let start = edges.text.len();
            edges.text.push_str(KEY_MARK);
            edges.text.push_str(key);
            edges.push_appended_end(start);
        });
    }

    #[inline]
    fn spell_ids(&self, row: usize, name: &mut String, take: &mut impl FnMut(&str)) {
        let first = row * self.cells_per_row;
        name.clear();
        name.push_str(&self.columns.id_prefix);
        self.kept
            .spell(first..first + self.columns.id.len(), name, take);
    }

    #[inline]
    fn spell_keys(&self, row: usize, name: &mut String, take: &mut impl FnMut(&str)) {
        let mut first = row * self.cells_per_row + self.columns.id.len();
        for key in &self.columns.keys {
            name.clear();
            name.push_str(&key.prefix);
            self.kept
                .spell(first..first + key.columns.len(), name, take);
            first += key.columns.len();
        }
    }
}

impl KeptRows {
    fn truncate(&mut self, cells: usize) {
        let items = self.cell_starts[cells];
        self.text.truncate(self.item_starts[items]);
        self.item_starts.truncate(items + 1);
        self.cell_starts.truncate(cells + 1);
    }

    /// Adds the cells of an id or a key. `write` appends an item, or nothing for a null.
    #[inline]
    fn push_name(
        &mut self,
        columns: &[usize],
        write: impl Fn(usize, usize, &mut String) -> Result<(), String>,
        cells: &impl RowCells,
    ) -> Result<NamesSize, BadRow> {
        let mut size = NamesSize {
            count: 1,
            longest: columns.len() - 1,
        };
        for &column in columns {
            let mut cell = NamesSize::default();
            for index in cells.items(column) {
                let start = self.text.len();
                write(column, index, &mut self.text).map_err(BadRow::in_column(column))?;
                if self.text.len() > start {
                    if columns.len() > 1 {
                        escape(&mut self.text, start);
                    }
                    self.item_starts.push(self.text.len());
                    cell.count += 1;
                    cell.longest = cell.longest.max(self.text.len() - start);
                }
            }
            self.cell_starts.push(self.item_starts.len() - 1);
            size.count = size.count.saturating_mul(cell.count);
            size.longest += cell.longest;
        }
        Ok(size)
    }

    /// Lends `take` each way to append one item of each of `cells` to `name`, joined by `/`.
    #[inline]
    fn spell(&self, cells: Range<usize>, name: &mut String, take: &mut impl FnMut(&str)) {
        // An empty cell ends it at once, however long the lists before it are.
        let starts = &self.cell_starts[cells.start..=cells.end];
        if starts.windows(2).all(|cell| cell[0] < cell[1]) {
            self.spell_filled(starts, name, take);
        }
    }

    fn spell_filled(&self, starts: &[usize], name: &mut String, take: &mut impl FnMut(&str)) {
        let len = name.len();
        for item in starts[0]..starts[1] {
            name.truncate(len);
            name.push_str(&self.text[self.item_starts[item]..self.item_starts[item + 1]]);
            if starts.len() == 2 {
                take(name);
            } else {
                name.push('/');
                self.spell_filled(&starts[1..], name, take);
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
    Ok(())
}

/// Puts `\` before each `/` or `\` from `start` on.
#[inline]
fn escape(text: &mut String, start: usize) {
    let is_special = |byte: &u8| matches!(byte, b'/' | b'\\');
    let added = text.as_bytes()[start..]
        .iter()
        .filter(|byte| is_special(byte))
        .count();
    if added == 0 {
        return;
    }
    // The escaped copy is built after the item, and then takes its place.
    let end = text.len();
    let mut copied = start;
    for at in start..end {
        if is_special(&text.as_bytes()[at]) {
            text.extend_from_within(copied..at);
            text.push('\\');
            copied = at;
        }
    }
    text.extend_from_within(copied..end);
    text.drain(start..end);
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
