//! Answers `POST /updates`: reads what the request says of its body, and replies with what the writer made of it.

use std::time::Instant;

use hyper::StatusCode;
use hyper::body::Incoming;
use hyper::header::{CONTENT_ENCODING, CONTENT_TYPE, HeaderName, HeaderValue};
use hyper::http::request::Parts;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::json;
use spinney::internal::{
    NamedOptions, RequestOutcome, SummaryDetail, json_object, spell, summary_fields,
};
use spinney::{ReadOptions, ReplayOptions, Spelling, Summary};

use crate::limits;
use crate::parameters::Parameters;
use crate::reply::{self, JSON, Refusal, Reply};
use crate::routes::Service;
use crate::update_queue::Update;

/// The options of `replay` that a request may give. Those that would change how the store reads later tables are left out.
const OPTIONS: [&str; 14] = [
    "op",
    "dataset",
    "source",
    "target",
    "weight",
    "unweighted",
    "time",
    "window",
    "header",
    "separator",
    "decimal_comma",
    "null",
    "names",
    "encoding",
];
const IDEMPOTENCY_KEY: HeaderName = HeaderName::from_static("idempotency-key");
const REPEATED: HeaderName = HeaderName::from_static("spinney-repeated");
const WARNING: HeaderName = HeaderName::from_static("spinney-warning");
/// A warning may quote the user's text, so it is percent-encoded, and only the first few are sent.
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');
const MOST_WARNINGS: usize = 3;

/// The options as OpenAPI's parameters.
pub fn described_options() -> Vec<String> {
    fn describe<T: NamedOptions>() -> impl Iterator<Item = String> {
        let taken = T::NAMED
            .iter()
            .filter(|option| OPTIONS.contains(&option.setter));
        taken.map(|option| {
            let kind = if option.value.is_some() { "string" } else { "boolean" };
            let help = option.help.concat();
            json!({"name": option.setter, "in": "query", "description": help.trim(), "schema": {"type": kind}}).to_string()
        })
    }
    describe::<ReplayOptions>()
        .chain(describe::<ReadOptions>())
        .collect()
}

/// Sets those of some options that are among the parameters.
fn set_options<T: NamedOptions>(options: &mut T, parameters: &Parameters) -> Result<(), Refusal> {
    for option in T::NAMED {
        if let Some(value) = parameters.get(option.setter) {
            let refuse = |cause| {
                Refusal::bad_request(format_args!(
                    "`{}` cannot be `{value}`: {cause}",
                    option.setter
                ))
            };
            (option.set)(options, value.as_ref()).map_err(refuse)?;
        }
    }
    Ok(())
}

/// The format that a `Content-Type` names, or `None` for a log. `curl` calls any body a form unless it is told otherwise.
fn table_format(head: &Parts) -> Result<Option<&'static str>, Refusal> {
    let unsupported = |message: String| Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message);
    if (head.headers.get(CONTENT_ENCODING)).is_some_and(|encoding| encoding != "identity") {
        return Err(unsupported(
            "the body is compressed; send it as it is".into(),
        ));
    }
    let given = head
        .headers
        .get(CONTENT_TYPE)
        .map_or(&[][..], HeaderValue::as_bytes);
    let given = String::from_utf8_lossy(given).to_ascii_lowercase();
    match given.split(';').next().unwrap_or("").trim() {
        "" | "text/plain" | "application/x-www-form-urlencoded" | "application/octet-stream" => {
            Ok(None)
        }
        "text/csv" => Ok(Some("csv")),
        "text/tab-separated-values" => Ok(Some("tsv")),
        "application/jsonl"
        | "application/jsonlines"
        | "application/x-jsonlines"
        | "application/ndjson"
        | "application/x-ndjson"
        | "application/json" => Ok(Some("jsonl")),
        other => Err(unsupported(format!(
            "a body of type `{other}` is not read; send a log as text/plain, or a table as text/csv or application/jsonl"
        ))),
    }
}

/// The encoding that a `Content-Type` names, if any.
fn charset(head: &Parts) -> Option<String> {
    let mut parameters = head.headers.get(CONTENT_TYPE)?.to_str().ok()?.split(';');
    parameters.find_map(|parameter| {
        let (name, value) = parameter.trim().split_once('=')?;
        name.eq_ignore_ascii_case("charset")
            .then(|| value.trim_matches('"').into())
    })
}

fn idempotency_key(head: &Parts) -> Result<Option<Vec<u8>>, Refusal> {
    let mut keys = head.headers.get_all(IDEMPOTENCY_KEY).iter();
    match (keys.next(), keys.next()) {
        (None, _) => Ok(None),
        (Some(key), None) if (1..=limits::KEY_BYTES).contains(&key.len()) => {
            Ok(Some(key.as_bytes().into()))
        }
        _ => Err(Refusal::bad_request(format_args!(
            "give one Idempotency-Key, of 1 to {} bytes",
            limits::KEY_BYTES
        ))),
    }
}

fn reply_of(summary: &Summary) -> Reply {
    let object = json_object(&summary_fields(summary, SummaryDetail::Changes));
    reply::of_version(reply::whole(JSON, object + "\n"), summary.version)
}

pub async fn respond(service: &Service, head: &Parts, body: Incoming) -> Result<Reply, Refusal> {
    let Some(queue) = &service.updates else {
        let message = "this server only reads; start it with --write and a token";
        return Err(Refusal::new(StatusCode::FORBIDDEN, message));
    };
    let parameters = Parameters::parse_only(head.uri.query(), &OPTIONS)?;
    let mut how = ReplayOptions::default();
    set_options(&mut how, &parameters)?;
    how.read.encoding = charset(head);
    set_options(&mut how.read, &parameters)?;
    let format = table_format(head)?.unwrap_or(if how.op.is_some() {
        "edge-list"
    } else {
        "native"
    });
    how.read.format = Some(format.parse()?);
    // Stores keep a hash of this, so its form must last.
    let settings = form_urlencoded::Serializer::new(String::new())
        .append_pair("format", format)
        .extend_pairs(
            OPTIONS
                .iter()
                .filter_map(|&name| Some((name, parameters.get(name)?))),
        )
        .finish();
    let update = Update {
        key: idempotency_key(head)?,
        body: service.buffers.read_body(body).await?,
        how,
        settings,
    };
    match queue
        .apply(update, Instant::now() + service.time_limit)
        .await?
    {
        RequestOutcome::Applied { summary, warnings } => {
            let mut reply = reply_of(&summary);
            for warning in warnings.iter().take(MOST_WARNINGS) {
                let text =
                    utf8_percent_encode(&spell(warning, Spelling::Python), ESCAPED).to_string();
                reply
                    .headers_mut()
                    .append(WARNING, text.try_into().map_err(Refusal::bug)?);
            }
            Ok(reply)
        }
        RequestOutcome::Repeated(summary) => {
            service.metrics.repeats.inc();
            let mut reply = reply_of(&summary);
            (reply.headers_mut()).insert(REPEATED, HeaderValue::from_static("true"));
            Ok(reply)
        }
        RequestOutcome::KeyIsTaken => Err(Refusal::new(
            StatusCode::UNPROCESSABLE_ENTITY,
            "an earlier request had this Idempotency-Key, with another body or other parameters; give each update its own key",
        )),
    }
}
