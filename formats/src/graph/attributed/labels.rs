//! The vertices' labels, which name them if every vertex has one of its own.

use spinney_base::Result;

use crate::limits::check_name;
use crate::read_memory::Reservation;
use crate::wording::{bad_input, excerpt};

/// A vertex's two [`Labels::bounds`], and its place in [`Labels::by_id`].
const BYTES_PER_VERTEX: usize = 3 * size_of::<usize>();

/// Ids with their labels, in the file's order. They are collected for as long as they may serve as names.
pub struct Labels {
    /// Each id and then its label. It is empty once a vertex has no label, or the memory is full.
    text: String,
    /// The offset at which `text` starts, and at which each id or label ends.
    bounds: Vec<usize>,
    /// The vertices in the order of their ids, once all are added.
    by_id: Vec<usize>,
    /// The number in the first id. Most files count up from it, which saves a search.
    first_number: usize,
    /// The vertices that have a label.
    pub count: u64,
    has_gap: bool,
    /// The memory that all the labels would take.
    bytes: u64,
    reservation: Reservation,
}

impl Labels {
    pub fn new(reservation: Reservation) -> Labels {
        Labels {
            text: String::new(),
            bounds: vec![0],
            by_id: Vec::new(),
            first_number: 0,
            count: 0,
            has_gap: false,
            bytes: 0,
            reservation,
        }
    }

    pub fn add(&mut self, id: &str, label: Option<&str>) {
        let label = label.filter(|label| check_name(label).is_ok());
        self.has_gap |= label.is_none();
        self.count += u64::from(label.is_some());
        let label = label.unwrap_or_default();
        self.bytes += (id.len() + label.len() + BYTES_PER_VERTEX) as u64;
        if self.has_gap || self.bounds.is_empty() || !self.reservation.resize(self.bytes) {
            (self.text, self.bounds) = Default::default();
            return self.reservation.release();
        }
        for part in [id, label] {
            self.text.push_str(part);
            self.bounds.push(self.text.len());
        }
    }

    fn id(&self, vertex: usize) -> &str {
        &self.text[self.bounds[2 * vertex]..self.bounds[2 * vertex + 1]]
    }

    fn label(&self, vertex: usize) -> &str {
        &self.text[self.bounds[2 * vertex + 1]..self.bounds[2 * vertex + 2]]
    }

    /// Sorts `order` by a key, and returns the start of a key that repeats.
    fn sort_by(&self, key: fn(&Self, usize) -> &str, order: &mut [usize]) -> Option<String> {
        order.sort_unstable_by_key(|&at| key(self, at));
        let mut pairs = order.windows(2);
        let repeat = pairs.find(|pair| key(self, pair[0]) == key(self, pair[1]))?;
        Some(excerpt(key(self, repeat[0]).as_bytes()))
    }

    /// Makes them ready to name the vertices of `file`, which are at least `declared`. If they cannot, it returns
    /// the reason.
    pub fn finish(&mut self, file: &str, declared: u64) -> Result<Option<String>> {
        if self.has_gap || self.count < declared {
            return Ok(Some("some have no label".into()));
        }
        if self.bounds.is_empty() {
            let what = format!("the labels of {} vertices", self.count);
            let other_way = "<--names integers> to name them by their ids";
            return Err(self.reservation.refusal(self.bytes, what, other_way));
        }
        let mut order = Vec::from_iter(0..self.count as usize);
        let repeated_label = self.sort_by(Labels::label, &mut order);
        if let Some(id) = self.sort_by(Labels::id, &mut order) {
            let cause = format!("two vertices have the id {id}; give each its own");
            return Err(bad_input(file, cause));
        }
        self.by_id = order;
        self.first_number = number_in(self.id(0)).unwrap_or(0);
        Ok(repeated_label.map(|label| format!("the label {label} repeats")))
    }

    pub fn of(&self, id: &str) -> Option<&str> {
        let guess = number_in(id).and_then(|number| number.checked_sub(self.first_number));
        if let Some(at) = guess.filter(|&at| at < self.by_id.len() && self.id(at) == id) {
            return Some(self.label(at));
        }
        let place = self.by_id.binary_search_by_key(&id, |&at| self.id(at));
        Some(self.label(self.by_id[place.ok()?]))
    }
}

/// The number in an id such as `7` or `n7`.
pub fn number_in(id: &str) -> Option<usize> {
    id.strip_prefix('n').unwrap_or(id).parse().ok()
}
