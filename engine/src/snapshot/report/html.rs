//! The pieces of HTML that the report is made of.

const LONGEST_NAME: usize = 60;

/// Text as it can stand in the page, cut short if it is long.
pub fn escape(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars().take(LONGEST_NAME) {
        match character {
            '&' => shown.push_str("&amp;"),
            '<' => shown.push_str("&lt;"),
            '>' => shown.push_str("&gt;"),
            '"' => shown.push_str("&quot;"),
            control if control.is_control() => shown.push('\u{FFFD}'),
            other => shown.push(other),
        }
    }
    if text.chars().nth(LONGEST_NAME).is_some() {
        shown.push('…');
    }
    shown
}

pub fn section(title: &str, about: &str, body: &str) -> String {
    format!("<section><h2>{title}</h2><p>{about}</p>{body}</section>\n")
}

/// Columns with these headings hold names, and any other numbers.
const NAME_HEADINGS: [&str; 6] = ["From", "To", "Vertex", "Label", "Weakest link", "Threshold"];

pub fn table(headings: &[&str], rows: Vec<Vec<String>>) -> String {
    if rows.is_empty() {
        return "<p class=none>None.</p>".into();
    }
    let line = |tag: &str, cells: &mut dyn Iterator<Item = &str>| {
        let cell = |(cell, heading): (&str, &&str)| match NAME_HEADINGS.contains(heading) {
            true => format!("<{tag}>{cell}</{tag}>"),
            false => format!("<{tag} class=n>{cell}</{tag}>"),
        };
        format!(
            "<tr>{}</tr>",
            String::from_iter(cells.zip(headings).map(cell))
        )
    };
    let mut html = line("th", &mut headings.iter().copied());
    for row in &rows {
        html += &line("td", &mut row.iter().map(String::as_str));
    }
    format!("<table>{html}</table>")
}

/// The whole page. `note`, `figures` and `sections` are HTML.
pub fn page(title: &str, version: u64, note: &str, figures: &str, sections: &str) -> String {
    let title = escape(title);
    let style = include_str!("style.css");
    format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content=\"width=device-width\">\n\
         <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{style}</style>\n<h1>{title} <small>version {version}</small></h1>\n\
         {note}<dl>{figures}</dl>\n<main>\n{sections}</main>\n"
    )
}
