//! Words chosen columns for a store to remember, and finds them again in a later table.

use std::borrow::Cow;

use spinney_base::records::RememberedColumns;

use super::Purpose;
use super::by_option::Headings;
use super::headings::{find_by_name, op_column, usual_ends};
use super::key_option::KeyOption;
use crate::options::ReadOptions;

impl Headings<'_> {
    /// Adds the table's width to spelled columns, if any is a position.
    pub fn with_width(&self, mut columns: RememberedColumns) -> RememberedColumns {
        let single = [
            &columns.id,
            &columns.source,
            &columns.target,
            &columns.weight,
        ];
        let of_keys = (columns.keys.iter()).map(|key| KeyOption::new(key, self.names).columns);
        let options = (single.into_iter().flatten().map(String::as_str)).chain(of_keys);
        let parts: Vec<&str> = options.flat_map(|option| self.parts(option)).collect();
        if parts.iter().any(|part| self.position(part).is_some()) {
            columns.width = u32::try_from(self.width).ok();
        }
        columns
    }

    /// Whether the table has a remembered option's columns. A position counts only in a table of the
    /// remembered width that has no usable name there.
    fn has(&self, option: &str, remembered: &RememberedColumns) -> bool {
        let parts = self.parts(option);
        parts.iter().all(|part| match self.position(part) {
            Some(at) => {
                remembered.width.map(|width| width as usize) == Some(self.width)
                    && self.usable_name(at, parts.len() == 1).is_none()
            }
            None => self.columns(part).or(self.columns(part.trim())).is_some(),
        })
    }
}

/// Whether a row names a store's id, a key, its ends or its weight, and so is a header.
pub fn has_remembered_names(row: &[String], remembered: &RememberedColumns) -> bool {
    let is_name = |name: &str| name.parse::<usize>().is_err() && find_by_name(row, name).is_some();
    let is_named =
        |option: &str| is_name(option) || option.split(',').all(|part| is_name(part.trim()));
    let of_keys = (remembered.keys.iter()).map(|key| KeyOption::new(key, row).columns);
    let single = remembered.id.iter().chain(&remembered.weight);
    let mut single = single.map(String::as_str).chain(of_keys);
    let mut ends = remembered
        .source
        .iter()
        .chain(&remembered.target)
        .peekable();
    single.any(is_named) || ends.peek().is_some() && ends.all(|end| is_named(end))
}

/// The options for one table.
pub struct Recalled<'a> {
    /// The user's, with the store's columns in place of those that are not given.
    pub options: Cow<'a, ReadOptions>,
    /// The store's keys that a table of records lacks.
    pub absent_keys: Vec<String>,
}

/// Fills in the options from the store's columns, as far as the table has them.
pub fn recall<'a>(
    table: Headings<'_>,
    options: &'a ReadOptions,
    purpose: Purpose,
) -> Result<Recalled<'a>, String> {
    let remembered = &options.remembered;
    let mut recalled = Recalled {
        options: Cow::Borrowed(options),
        absent_keys: Vec::new(),
    };
    let has_given_ends = options.source.is_some() || options.target.is_some();
    let has = |option: &String| table.has(option, remembered);
    match purpose {
        Purpose::Pairs(_) => {}
        Purpose::Vertices if has_given_ends => {}
        Purpose::Vertices => {
            let given = options.id.clone().filter(|id| table.columns(id).is_some());
            let filled = recalled.options.to_mut();
            filled.id = given.or(remembered.id.clone().filter(has));
            if filled.id.is_none() && !filled.dataset.is_empty() {
                let cause = "it lacks the dataset's column of ids; name its own with <--id>";
                filled.id = Some((table.width == 1).then(|| "1".into()).ok_or(cause)?);
            }
            filled.keys.clear();
            filled.unique.clear();
        }
        _ if options.asks_for_records() || remembered.id.is_some() && !has_given_ends => {
            recall_records(table, purpose, &mut recalled)?;
        }
        _ => {
            let mut ends = remembered.source.iter().chain(&remembered.target);
            if !has_given_ends && ends.all(has) {
                let filled = recalled.options.to_mut();
                filled.source.clone_from(&remembered.source);
                filled.target.clone_from(&remembered.target);
            }
            recall_weight(table, &mut recalled);
        }
    }
    Ok(recalled)
}

fn recall_weight(table: Headings<'_>, recalled: &mut Recalled<'_>) {
    let options = &recalled.options;
    let Some(weight) = options.remembered.weight.clone() else {
        return;
    };
    let columns = table.columns(&weight).unwrap_or_default();
    let given = options
        .named_columns()
        .filter_map(|other| table.columns(other));
    let is_taken = given.flatten().any(|at| columns.contains(&at));
    let is_open = options.weight.is_none() && !options.unweighted;
    if is_open && !is_taken && table.has(&weight, &options.remembered) {
        recalled.options.to_mut().weight = Some(weight);
    }
}

fn recall_records(
    table: Headings<'_>,
    purpose: Purpose,
    recalled: &mut Recalled<'_>,
) -> Result<(), String> {
    let options = &recalled.options;
    let remembered = &options.remembered;
    let has = |option: &String| table.has(option, remembered);
    let id = options.id.clone().or(remembered.id.clone().filter(has));
    let (keys, absent_keys) = if !options.has_keys() {
        let has_key =
            |key: &String| table.has(KeyOption::new(key, table.names).columns, remembered);
        remembered.keys.iter().cloned().partition(has_key)
    } else {
        (options.keys.clone(), Vec::new())
    };
    let has_usual_ends = !usual_ends(table.names, Purpose::Edges).is_empty();
    // With an `op` column, ids alone can add and remove records.
    let has_op = purpose == Purpose::Updates && op_column(table.names).is_some();
    if id.is_some() && (!keys.is_empty() || options.has_keys() || has_op && !has_usual_ends) {
        let dataset = options.implied_dataset()?;
        if !keys.is_empty() {
            recalled.absent_keys = absent_keys;
        }
        let filled = recalled.options.to_mut();
        filled.id = id;
        filled.keys = keys;
        filled.dataset = Vec::from_iter(dataset);
        return Ok(filled.check_records(false)?);
    }
    let lists_names = has_op && table.width == 2 + usize::from(options.time.is_some());
    if !options.asks_for_records() && (table.names.is_empty() || has_usual_ends || lists_names) {
        return Ok(());
    }
    Err(explain_missing_columns(table, remembered))
}

/// The refusal of a table that lacks the columns of a store of records.
pub fn explain_missing_columns(table: Headings<'_>, remembered: &RememberedColumns) -> String {
    let keys = remembered.keys.iter().map(|key| format!(" <--key {key}>"));
    let found = match table.names {
        [] => format!("it has no header and {} columns", table.width),
        names => format!("its columns are {}", names.join(", ")),
    };
    format!(
        "the store's records are read with <--id {}>{}, and {found}; give it the id and at least \
         one key, name its own with <--id> and <--key>, or pass <--source> and <--target> if each \
         row has a record and a key's whole name",
        remembered.id.as_deref().unwrap_or_default(),
        keys.collect::<String>()
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Op;
    use crate::testing::{read_graph, read_log, records, remembering};

    fn store_of(text: &str, options: &ReadOptions) -> ReadOptions {
        remembering(read_graph(text, options).unwrap().summary.columns)
    }

    #[test]
    fn a_later_table_of_records_needs_the_id_and_one_key() {
        let store = store_of("who,mail,tel\na,b,c\n", &records("who", &["Mail", "3"]));
        let insert = read_log("MAIL,who\nx,r\n", &store, Some(Op::Insert)).unwrap();
        assert_eq!(insert.rows, ["+ r Mail=x"]);
        assert!(insert.summary.warnings[0].contains("`tel`"));
        let delete = read_log("MAIL,who\nx,r\n", &store, Some(Op::Delete)).unwrap();
        assert!(delete.summary.warnings.is_empty() && delete.summary.note().contains("`tel`"));
        let typed = read_graph("who,mail\nr,x\n", &store.clone().id("who").key("mail"));
        assert_eq!(typed.unwrap().rows, ["r *Mail=x"]);

        for text in [
            "who,fax\nr,x\n",
            "customer,account\n1,2\n",
            "{\"a\":1,\"b\":2}",
        ] {
            let refusal = read_log(text, &store, Some(Op::Insert)).unwrap_err();
            assert!(
                refusal.contains("<--id who> <--key Mail> <--key tel>"),
                "{refusal}"
            );
        }
        let edges = read_log(
            "source,target\nr,tel=1\ns,\n",
            &store.clone().null(""),
            Some(Op::Insert),
        );
        assert_eq!(edges.unwrap().rows, ["+ r tel=1; +v s"]);
        assert_eq!(read_log("-v r\n", &store, None).unwrap().rows, ["-v r"]);
    }

    #[test]
    fn positions_hold_for_a_table_of_the_same_width() {
        let store = store_of("1,2,3\n", &records("3", &["1"]));
        assert_eq!(read_graph("4,5,6\n", &store).unwrap().rows, ["6 *1=4"]);
        assert_eq!(read_graph("4,1=5\n", &store).unwrap().rows, ["4 1=5"]);
        assert!(read_graph("4,5\n", &store).is_err());
    }

    #[test]
    fn ends_and_weights_are_recalled_apart() {
        let options = ReadOptions::default().source("3").target("p").weight("km");
        let store = store_of("p,km,q\n1,2,3\n", &options);
        assert_eq!(store.remembered.source.as_deref(), Some("q"));
        let rows = |text, options: &ReadOptions| read_graph(text, options).unwrap().rows;
        assert_eq!(rows("km,p,q\n7,a,b\n", &store), ["b a 7"]);
        assert_eq!(rows("km,from,to\n7,a,b\n", &store), ["a b 7"]);
        assert_eq!(rows("km,p,q\n7,a,b\n", &store.unweighted(true)), ["b a"]);
        let guessed = store_of("from,to,weight\n1,2,3\n", &ReadOptions::default());
        assert_eq!(guessed.remembered, RememberedColumns::default());
    }
}
