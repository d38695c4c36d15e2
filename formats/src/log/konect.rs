//! Keeps the arcs of a directed KONECT log, so that an edge stays while either direction remains.

use std::collections::BTreeSet;
use std::sync::Arc;

use spinney_base::Result;
use twox_hash::XxHash3_64;

use super::detect::konect_structure;
use super::grammar::Grammar;
use crate::input::Input;
use crate::lines::line_end;
use crate::read_memory::{ReadMemory, Reservation};
use crate::summary::ReadSummary;
use crate::wording::{counted, excerpt};

/// An arc in a B-tree whose nodes are half full.
const BYTES_PER_ARC: u64 = 40;
/// The most arcs that are kept only to see whether a log with no header looks directed.
const MOST_WATCHED: usize = 1 << 16;

/// The arcs that a log has added and not removed.
pub struct Directions {
    arcs: BTreeSet<[u64; 2]>,
    /// Whether the header says `asym`. A log with no header is undirected, and only watched.
    is_directed: bool,
    /// The removals that left the other direction, and the first of them.
    one_way_removals: u64,
    first_removal: Option<String>,
    reservation: Reservation,
}

impl Directions {
    /// `None` unless the log is KONECT's and may be directed.
    pub fn for_log(grammar: Grammar, input: &Input, memory: &Arc<ReadMemory>) -> Option<Self> {
        if grammar != Grammar::Konect {
            return None;
        }
        let structure = konect_structure(input.sample());
        (!matches!(&*structure, "sym" | "bip")).then(|| Directions {
            arcs: BTreeSet::new(),
            is_directed: structure == "asym",
            one_way_removals: 0,
            first_removal: None,
            reservation: memory.reserve(&input.name),
        })
    }

    /// Follows the first line of `text`. Returns whether it removes an arc whose edge must stay.
    pub fn spares_edge(&mut self, text: &[u8]) -> Result<bool> {
        let line = &text[..line_end(text, 0, true).unwrap_or(0)];
        let mut words = (line.split(u8::is_ascii_whitespace)).filter(|word| !word.is_empty());
        let (Some(source), Some(target), Some(action)) = (words.next(), words.next(), words.next())
        else {
            return Ok(false);
        };
        if matches!(source[0], b'%' | b'#') {
            return Ok(false);
        }
        let arc = [key(source), key(target)];
        match action {
            b"+1" | b"1" => self.add(arc)?,
            b"-1" => {
                let was_present = self.arcs.remove(&arc);
                let has_reverse = self.arcs.contains(&[arc[1], arc[0]]);
                if has_reverse && (self.is_directed || was_present) {
                    self.one_way_removals += 1;
                    (self.first_removal).get_or_insert_with(|| excerpt(line.trim_ascii()));
                }
                if !self.is_directed {
                    self.arcs.remove(&[arc[1], arc[0]]);
                }
                return Ok(has_reverse && self.is_directed);
            }
            _ => {}
        }
        Ok(false)
    }

    fn add(&mut self, arc: [u64; 2]) -> Result<()> {
        let count = self.arcs.len();
        if !self.is_directed && count >= MOST_WATCHED {
            return Ok(());
        }
        let bytes = (count as u64 + 1) * BYTES_PER_ARC;
        if self.reservation.resize(bytes) {
            self.arcs.insert(arc);
        } else if self.is_directed {
            let what = format!("more than {count} arcs of a directed log");
            let other_way = "write `% sym` in its header if a removal ends both directions";
            // The rest of the log is not known, so this leaves room for it to grow.
            return Err(self.reservation.refusal(bytes * 4, what, other_way));
        }
        Ok(())
    }

    /// Follows whole lines that an earlier run applied.
    pub fn recall(&mut self, lines: &[u8]) -> Result<()> {
        for line in lines.split(|byte| b"\r\n".contains(byte)) {
            self.spares_edge(line)?;
        }
        self.one_way_removals = 0;
        self.first_removal = None;
        Ok(())
    }

    /// Says what became of the removals of one direction.
    pub fn describe(&self, summary: &mut ReadSummary) {
        let Some(first) = &self.first_removal else {
            return;
        };
        if self.is_directed {
            let removals = counted(self.one_way_removals, "removal");
            let left_out = format!("{removals} of one direction while the other remained");
            summary.left_out.push(left_out);
        } else {
            summary.warnings.push(format!(
                "{first} deleted an edge that had been added in both directions; if the log is \
                 directed, start it with `% asym dynamic`, and replay it into a new store"
            ));
        }
    }
}

/// KONECT's ids are numbers. Any other name is known by its hash.
fn key(name: &[u8]) -> u64 {
    let number = str::from_utf8(name).ok().and_then(|name| name.parse().ok());
    number.unwrap_or_else(|| XxHash3_64::oneshot(name))
}

#[cfg(test)]
mod tests {
    use crate::testing::read_log;

    #[test]
    fn a_bipartite_log_may_have_words_for_names() {
        let read = read_log("% bip dynamic\nann 7 +1\n", &Default::default(), None);
        assert_eq!(read.unwrap().rows, ["+ Lann R7"]);
    }
}
