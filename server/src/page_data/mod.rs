//! The requests under `/page/`, whose answers the page draws. Their form belongs to the page, and may change.
//!
//! Weights, loads and ids are sent as text, since a script would round a large integer.

mod drawing;
mod overview;
mod search;

use hyper::StatusCode;
use serde_json::{Value, json};
use spinney::internal::page::CutOff;
use spinney::{Snapshot, Store, Supply, Weight};

use self::drawing::Subject;
use crate::parameters::{Choice, Parameters};
use crate::reply::Refusal;

/// What the paths of the page's routes start with.
pub const PREFIX: &str = "/page/";

/// What the page asks of one graph.
pub enum Request {
    /// The versions that are kept, and the chosen one's stored figures.
    Store,
    /// The counts at a threshold, which take a pass.
    Counts,
    Largest,
    /// The weakest points and what is unsupplied, which take a pass.
    WeakPoints,
    /// The names for some text, while it is typed.
    Suggest(String),
    /// All that is known of a name that may be no vertex's.
    Find(String),
    /// A drawing, with its marks only if they take no pass.
    Cluster(Subject),
    /// The same drawing, with its marks at any cost.
    Marks(Subject),
    /// What has changed in a drawing since a version.
    Changes(Subject, String),
}

impl Request {
    /// The request at a path, and the graph that it is about.
    pub fn parse(path: &str, query: Option<&str>) -> Result<(Choice, Request), Refusal> {
        type Read = fn(&mut Parameters) -> Result<Request, Refusal>;
        let (own, read): (&[&str], Read) = match path.strip_prefix(PREFIX).unwrap_or_default() {
            "store" => (&[], |_| Ok(Request::Store)),
            "counts" => (&[], |_| Ok(Request::Counts)),
            "largest" => (&[], |_| Ok(Request::Largest)),
            "weak-points" => (&[], |_| Ok(Request::WeakPoints)),
            "suggest" => (&["q"], |given| {
                given.require("q", "an").map(Request::Suggest)
            }),
            "find" => (&["q"], |given| given.require("q", "ann").map(Request::Find)),
            "cluster" => (&["v", "to", "by", "limit"], |given| {
                Subject::parse(given).map(Request::Cluster)
            }),
            "marks" => (&["v", "to", "by", "limit"], |given| {
                Subject::parse(given).map(Request::Marks)
            }),
            "changes" => (&["v", "to", "by", "limit", "since"], |given| {
                Ok(Request::Changes(
                    Subject::parse(given)?,
                    given.require("since", "0")?,
                ))
            }),
            _ => {
                let message = format!("there is no route {path}; /openapi.json lists them");
                return Err(Refusal::new(StatusCode::NOT_FOUND, message));
            }
        };
        let mut parameters = Parameters::parse(query, own)?;
        Ok((parameters.choice()?, read(&mut parameters)?))
    }

    /// The answer for `snapshot`, which is the chosen graph of the store called `title`.
    pub fn answer(
        &self,
        title: &str,
        store: &Store,
        snapshot: &Snapshot,
        supply: Option<&Supply>,
    ) -> Result<Value, Refusal> {
        let snapshot =
            &supply.map_or_else(|| snapshot.clone(), |supply| snapshot.with_supply(supply));
        Ok(match self {
            Request::Store => overview::store(title, store, snapshot, supply.is_some()),
            Request::Counts => overview::counts(snapshot),
            Request::Largest => overview::largest(snapshot),
            Request::WeakPoints => overview::weak_points(snapshot),
            Request::Suggest(text) => search::suggest(snapshot, text),
            Request::Find(text) => search::find(store, snapshot, text),
            Request::Cluster(subject) => drawing::cluster(snapshot, subject.around(false)),
            Request::Marks(subject) => drawing::cluster(snapshot, subject.around(true)),
            Request::Changes(subject, since) => drawing::changes(
                snapshot,
                subject.around(true),
                &store.snapshot(Some(since))?,
            ),
        }?)
    }
}

fn weight_json(weight: Option<Weight>) -> Value {
    weight.map(|weight| weight.to_string()).into()
}

fn loss_json(loss: CutOff) -> Value {
    json!({ "vertices": loss.vertices, "load": weight_json(loss.load) })
}
