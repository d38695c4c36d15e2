//! Carries ids through one batch.
//!
//! 1. Each id is offered to the component that now holds most of its vertices; a tie goes to the smaller label.
//! 2. A component takes the offer that comes with most vertices; a tie goes to the smaller id.
//! 3. The components with no offer get new ids, in order of label.
//!
//! An id that is not taken is retired. [`crate::clusters`] has the same rules for a whole graph, in spools.

use std::cmp::Reverse;

use spinney_base::parallel::filter_map;
use spinney_base::{Error, ErrorKind, NONE, Name, Result, error};
use spinney_kernels::primitives::edge_order::NameOrder;
use spinney_storage::multiset::Counted;
use spinney_storage::names::VertexNames;

use super::stored::StoredIds;
use crate::version::StoredNameOrder;
use crate::version::moves::Flow;

/// The derived order is by label, and then from the offer that wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    /// [`NONE`] if the id's vertices have all gone.
    label: u32,
    vertices: Reverse<u32>,
    id: i64,
}

pub(super) fn out_of_ids() -> Error {
    let message = format!(
        "new ids would pass {}, the greatest that a store holds; \
         make a store whose <--previous> has smaller ids",
        i64::MAX
    );
    error::new(ErrorKind::Unsupported, message)
}

impl StoredIds {
    /// Gives ids to the components that a batch touched, given all their flows. Returns the leads of the ids that it
    /// retires, as changes to [`StoredIds::retired`].
    pub fn carry(&mut self, mut flows: Vec<Flow>, names: &VertexNames) -> Result<Vec<Counted<2>>> {
        flows.sort_unstable();
        flows.dedup_by(|later, first| {
            let is_alike = (later.before, later.after) == (first.before, first.after);
            first.vertices += if is_alike { later.vertices } else { 0 };
            is_alike
        });
        let by_old_label = Vec::from_iter(flows.chunk_by(|a, b| a.before == b.before));
        let mut offers = filter_map(&by_old_label, |flows| self.offer(flows, names))?;
        offers.sort_unstable();

        self.cover(names.count())?;
        let mut leads = Vec::new();
        for rivals in offers.chunk_by(|a, b| a.label == b.label) {
            let taken = (rivals[0].label != NONE).then_some(rivals[0]);
            if let Some(taken) = taken {
                self.set(taken.label, taken.id)?;
            }
            leads.extend(
                rivals[usize::from(taken.is_some())..]
                    .iter()
                    .map(|lost| Counted {
                        item: [lost.id as u64, taken.unwrap_or(*lost).id as u64],
                        count: 1,
                    }),
            );
        }
        leads.sort_unstable_by_key(|lead| lead.item);
        self.retired.add(leads.clone())?;

        let mut labels = Vec::from_iter(flows.iter().map(|flow| flow.after));
        labels.sort_unstable();
        labels.dedup();
        let mut offered = offers.iter().map(|offer| offer.label).peekable();
        labels.retain(|&label| {
            while offered.next_if(|&other| other < label).is_some() {}
            label != NONE && offered.peek() != Some(&label)
        });
        let copies = names.copies_of(&labels)?;
        let mut named = Vec::from_iter(copies.iter().map(|name| Name::new(name)).zip(labels));
        named.sort_unstable();
        for (_, label) in named {
            self.last = self.last.checked_add(1).ok_or_else(out_of_ids)?;
            self.set(label, self.last)?;
        }
        Ok(leads)
    }

    /// Where an old component's id goes, given its flows. New vertices have no id to offer.
    fn offer(&self, flows: &[Flow], names: &VertexNames) -> Result<Option<Offer>> {
        let old_label = flows[0].before;
        if old_label == NONE {
            return Ok(None);
        }
        let (mut label, mut most) = (NONE, 0);
        for flow in flows.iter().filter(|flow| flow.after != NONE) {
            if flow.vertices > most {
                (label, most) = (flow.after, flow.vertices);
            } else if flow.vertices == most {
                label = StoredNameOrder(names).smaller(label, flow.after)?;
            }
        }
        Ok(Some(Offer {
            label,
            vertices: Reverse(most),
            id: self.of_label(old_label)?,
        }))
    }
}
