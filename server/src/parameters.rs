//! Reads a request's query string.

use percent_encoding::percent_decode_str;
use spinney::{Store, Time, Weight};

use crate::reply::Refusal;

/// The parameters that every route about one graph takes.
const COMMON: [&str; 3] = ["at", "at_time", "threshold"];

/// Which version a request asks about.
#[derive(Clone, PartialEq)]
pub enum VersionChoice {
    Newest,
    /// By its number or a tag.
    Named(String),
    AtTime(Time),
}

impl VersionChoice {
    /// Its number or its tag, or `None` for the newest. It may block.
    pub fn name(&self, store: &Store) -> spinney::Result<Option<String>> {
        Ok(match self {
            VersionChoice::Newest => None,
            VersionChoice::Named(at) => Some(at.clone()),
            VersionChoice::AtTime(time) => Some(store.version_at(*time)?.to_string()),
        })
    }
}

/// Which graph a request asks about.
#[derive(Clone)]
pub struct Choice {
    pub version: VersionChoice,
    pub threshold: Option<Weight>,
}

impl Choice {
    /// Whether it is the newest version with all its edges.
    pub fn is_plain(&self) -> bool {
        self.version == VersionChoice::Newest && self.threshold.is_none()
    }
}

/// A request's parameters, each given once.
pub struct Parameters(Vec<(String, String)>);

impl Parameters {
    /// Refuses any that is neither common nor the route's `own`, since a misspelling would change the answer.
    pub fn parse(query: Option<&str>, own: &[&str]) -> Result<Parameters, Refusal> {
        Parameters::parse_only(query, &[own, &COMMON].concat())
    }

    /// Refuses any that is not `known`.
    pub fn parse_only(query: Option<&str>, known: &[&str]) -> Result<Parameters, Refusal> {
        let query = query.unwrap_or("");
        if percent_decode_str(query).decode_utf8().is_err() {
            return Err(Refusal::bad_request(
                "a parameter is not UTF-8; percent-encode its text as UTF-8",
            ));
        }
        let mut parameters = Parameters(Vec::new());
        for (name, value) in form_urlencoded::parse(query.as_bytes()) {
            if !known.contains(&&*name) {
                let known = known.join(", ");
                return Err(Refusal::bad_request(format_args!(
                    "`{name}` is not a parameter here; use {known}"
                )));
            }
            if parameters.get(&name).is_some() {
                return Err(Refusal::bad_request(format_args!(
                    "`{name}` is given twice"
                )));
            }
            parameters.0.push((name.into_owned(), value.into_owned()));
        }
        Ok(parameters)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        let (_, value) = self.0.iter().find(|(given, _)| given == name)?;
        Some(value)
    }

    pub fn take(&mut self, name: &str) -> Option<String> {
        let place = self.0.iter().position(|(given, _)| given == name)?;
        Some(self.0.swap_remove(place).1)
    }

    /// A parameter that must be there, as it is in `example`.
    pub fn require(&mut self, name: &str, example: &str) -> Result<String, Refusal> {
        let missing = || {
            Refusal::bad_request(format_args!(
                "`{name}` is missing; give it as in ?{name}={example}"
            ))
        };
        self.take(name).ok_or_else(missing)
    }

    pub fn number(&self, name: &str) -> Result<Option<u64>, Refusal> {
        let bad = |_| Refusal::bad_request(format_args!("`{name}` must be a whole number"));
        self.get(name)
            .map(|text| text.parse().map_err(bad))
            .transpose()
    }

    pub fn choice(&self) -> Result<Choice, Refusal> {
        let version = match (self.get("at"), self.get("at_time")) {
            (None, None) => VersionChoice::Newest,
            (Some(at), None) => VersionChoice::Named(at.into()),
            (None, Some(time)) => VersionChoice::AtTime(time.parse()?),
            _ => {
                return Err(Refusal::bad_request(
                    "a version is chosen one way; give `at` or `at_time`",
                ));
            }
        };
        let threshold = self.get("threshold").map(str::parse).transpose()?;
        Ok(Choice { version, threshold })
    }
}
