//! Words that programs write in place of a name.

/// Whether a name is what some program writes for no value.
#[inline]
pub fn is_null_marker(name: &str) -> bool {
    matches!(
        name,
        "NA" | "N/A"
            | "n/a"
            | "#N/A"
            | "#NV"
            | "#REF!"
            | "#VALUE!"
            | "#NAME?"
            | "<NA>"
            | "NaN"
            | "nan"
            | "NaT"
            | "NULL"
            | "Null"
            | "null"
            | "(null)"
            | "<null>"
            | "None"
            | "undefined"
            | "\\N"
            | "-"
            | "--"
            | "?"
    )
}

/// Whether a name is what a spreadsheet calls its row of sums.
#[inline]
pub fn is_total_label(name: &str) -> bool {
    matches!(name, "Total" | "TOTAL" | "total" | "Grand Total" | "Sum")
}
