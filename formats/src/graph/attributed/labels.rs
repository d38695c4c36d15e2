//! The vertices' labels, which name them if every vertex has one of its own.

use spinney_base::Result;

use crate::limits::check_name;
use crate::read_memory::Reservation;
use crate::wording::excerpt;

/// An [`Entry`], and its place in an order.
const BYTES_PER_ENTRY: u64 = 24;

/// An id and then its label, in [`LabelTable::text`].
struct Entry {
    start: usize,
    id_len: u32,
    label_len: u32,
}

/// Ids with their labels, in the file's order.
#[derive(Default)]
struct LabelTable {
    text: String,
    entries: Vec<Entry>,
}

impl LabelTable {
    fn id(&self, at: usize) -> &str {
        let entry = &self.entries[at];
        &self.text[entry.start..][..entry.id_len as usize]
    }

    fn label(&self, at: usize) -> &str {
        let entry = &self.entries[at];
        &self.text[entry.start + entry.id_len as usize..][..entry.label_len as usize]
    }

    /// Sorts `order` by a key, and returns a key that repeats.
    fn sort_by(&self, key: fn(&Self, usize) -> &str, order: &mut [usize]) -> Option<&str> {
        order.sort_unstable_by_key(|&at| key(self, at));
        let mut pairs = order.windows(2);
        let repeat = pairs.find(|pair| key(self, pair[0]) == key(self, pair[1]))?;
        Some(key(self, repeat[0]))
    }
}

/// What names a file's vertices.
pub enum Naming {
    Labels(Labels),
    /// With the reason, if the file has labels.
    Ids(Option<String>),
    /// Nothing can, since two vertices have this id.
    RepeatedId(String),
}

/// Collects labels for as long as they may serve as names.
pub struct LabelCollector {
    /// `None` once a vertex has no label, or the memory is full.
    table: Option<LabelTable>,
    labelled: u64,
    has_gap: bool,
    /// The memory that all the labels would take.
    bytes: u64,
    reservation: Reservation,
}

impl LabelCollector {
    pub fn new(reservation: Reservation) -> LabelCollector {
        LabelCollector {
            table: Some(LabelTable::default()),
            labelled: 0,
            has_gap: false,
            bytes: 0,
            reservation,
        }
    }

    pub fn add(&mut self, id: &str, label: Option<&str>) {
        let label = label.filter(|label| check_name(label).is_ok());
        self.has_gap |= label.is_none();
        self.labelled += u64::from(label.is_some());
        let label = label.unwrap_or_default();
        self.bytes += (id.len() + label.len()) as u64 + BYTES_PER_ENTRY;
        let Some(table) = &mut self.table else {
            return;
        };
        if self.has_gap || !self.reservation.resize(self.bytes) {
            self.table = None;
            self.reservation.release();
            return;
        }
        table.entries.push(Entry {
            start: table.text.len(),
            id_len: id.len() as u32,
            label_len: label.len() as u32,
        });
        table.text.push_str(id);
        table.text.push_str(label);
    }

    /// Decides what names the graph's vertices, which are at least `declared`.
    pub fn finish(self, declared: u64) -> Result<Naming> {
        if self.labelled == 0 {
            return Ok(Naming::Ids(None));
        }
        if self.has_gap || self.labelled < declared {
            return Ok(Naming::Ids(Some("some have no label".into())));
        }
        let Some(table) = self.table else {
            let what = format!("the labels of {} vertices", self.labelled);
            let other_way = "<--names integers> to name them by their ids";
            return Err(self.reservation.refusal(self.bytes, what, other_way));
        };
        let mut order: Vec<usize> = (0..table.entries.len()).collect();
        let repeated_label = table
            .sort_by(LabelTable::label, &mut order)
            .map(str::as_bytes);
        let reason = repeated_label.map(|label| format!("the label {} repeats", excerpt(label)));
        if let Some(id) = table.sort_by(LabelTable::id, &mut order) {
            return Ok(Naming::RepeatedId(id.into()));
        }
        if reason.is_some() {
            return Ok(Naming::Ids(reason));
        }
        Ok(Naming::Labels(Labels {
            first_number: number_in(table.id(0)).unwrap_or(0),
            table,
            by_id: order,
            _reservation: self.reservation,
        }))
    }
}

/// A distinct label for each id.
pub struct Labels {
    table: LabelTable,
    by_id: Vec<usize>,
    /// The number in the first id. Most files count up from it, which saves a search.
    first_number: usize,
    _reservation: Reservation,
}

impl Labels {
    pub fn of(&self, id: &str) -> Option<&str> {
        let table = &self.table;
        let guess = number_in(id).and_then(|number| number.checked_sub(self.first_number));
        if let Some(at) = guess.filter(|&at| at < table.entries.len() && table.id(at) == id) {
            return Some(table.label(at));
        }
        let place = self.by_id.binary_search_by_key(&id, |&at| table.id(at));
        Some(table.label(self.by_id[place.ok()?]))
    }
}

/// The number in an id such as `7` or `n7`.
pub fn number_in(id: &str) -> Option<usize> {
    id.strip_prefix('n').unwrap_or(id).parse().ok()
}
