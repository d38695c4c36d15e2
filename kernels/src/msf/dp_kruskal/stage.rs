//! One thread of the pipeline: it takes its filters' updates, and merges their forest into each request's.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender};

use spinney_base::{Edge, Result};

use super::FilterInput;
use super::filters::Filters;

/// Edges in a message.
const PACKET: usize = 1 << 12;

/// What travels down the channels.
pub enum Event {
    Delete(Vec<Edge>),
    Insert(Vec<Edge>),
    /// Asks for the forest, whose packets and end follow.
    Request(Arc<dyn FilterInput>),
    /// The next edges of the flowing forest.
    Forest(Vec<Edge>),
    /// Ends the forest, or says why it is not whole.
    End(Result<()>),
}

/// Serves the next event. Returns `None` once either channel has closed.
fn serve(filters: &mut Filters, from: &Receiver<Event>, to: &SyncSender<Event>) -> Option<()> {
    let mut event = from.recv().ok()?;
    let are_deleted = matches!(event, Event::Delete(_));
    match &mut event {
        Event::Delete(edges) | Event::Insert(edges) => {
            filters.take_updates(edges, are_deleted);
            if !edges.is_empty() {
                to.send(event).ok()?;
            }
        }
        Event::Request(graph) => {
            // The request goes ahead, so that all stages apply their updates at once.
            to.send(Event::Request(graph.clone())).ok()?;
            let outcome = answer(filters, &**graph, from, to)?;
            drop(event);
            to.send(Event::End(outcome)).ok()?;
        }
        Event::Forest(_) | Event::End(_) => {}
    }
    Some(())
}

/// Runs a stage for as long as the pipeline lives.
pub fn run(mut filters: Filters, from: Receiver<Event>, to: SyncSender<Event>) {
    while serve(&mut filters, &from, &to).is_some() {}
}

/// Merges the filters' forest into the one that flows through. Returns how that ends.
fn answer(
    filters: &mut Filters,
    graph: &dyn FilterInput,
    from: &Receiver<Event>,
    to: &SyncSender<Event>,
) -> Option<Result<()>> {
    let (mut unsent, kruskal) = match filters.refresh(graph) {
        Ok(refreshed) => refreshed,
        Err(failure) => return Some(Err(failure)),
    };
    let ranks = graph.ranks();
    let mut has_merged = false;
    let outcome = loop {
        let mut packet = match from.recv().ok()? {
            Event::Forest(packet) => packet,
            Event::End(outcome) => break outcome,
            _ => continue,
        };
        let last = packet.last().map(|edge| ranks.edge_key(edge));
        let due = unsent.partition_point(|edge| Some(ranks.edge_key(edge)) < last);
        packet.extend(&unsent[..due]);
        unsent = &unsent[due..];
        kruskal.continue_with(&mut packet, ranks);
        has_merged = true;
        to.send(Event::Forest(packet)).ok()?;
    };
    for rest in unsent.chunks(PACKET) {
        let mut packet = rest.to_vec();
        if has_merged {
            kruskal.continue_with(&mut packet, ranks);
        }
        to.send(Event::Forest(packet)).ok()?;
    }
    if has_merged {
        kruskal.reset();
    }
    Some(outcome)
}
