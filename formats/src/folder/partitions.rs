//! The columns that Hive, Spark and Arrow keep in the names of folders, as in `year=2024/part-0.parquet`.

use std::path::Path;

use percent_encoding::percent_decode_str;

use crate::columns::AddedColumn;

/// What stands for null in a folder's name.
const NULL_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// The name and the value of each `name=value` folder on a path to a file, outermost first.
pub fn partitions_of(file: &Path) -> Vec<(String, AddedColumn)> {
    let unescape = |text: &str| {
        percent_decode_str(text)
            .decode_utf8()
            .map_or(text.into(), String::from)
    };
    let parse = |folder: &std::ffi::OsStr| {
        let (name, value) = folder.to_str()?.split_once('=')?;
        let value = (value != NULL_VALUE).then(|| unescape(value));
        (!name.is_empty()).then(|| (unescape(name), AddedColumn::Constant(value)))
    };
    file.parent()
        .into_iter()
        .flatten()
        .filter_map(parse)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folders_above_a_file_are_its_columns() {
        let path = "t/a%3Db=%C3%A9+5%/c=__HIVE_DEFAULT_PARTITION__/d=e.parquet";
        let partition = |name: &str, value: Option<&str>| {
            (
                name.to_owned(),
                AddedColumn::Constant(value.map(String::from)),
            )
        };
        let expected = [partition("a=b", Some("é+5%")), partition("c", None)];
        assert_eq!(partitions_of(Path::new(path)), expected);
    }
}
