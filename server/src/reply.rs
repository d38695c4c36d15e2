//! Responses, and the refusals that become error responses.

use std::fmt::Display;
use std::io;

use bytes::Bytes;
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt, Either, Full};
use hyper::body::Body;
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::{Response, StatusCode};
use spinney::ErrorKind;

pub const JSON: &str = "application/json";
const VERSION: HeaderName = HeaderName::from_static("spinney-version");

/// A response that is whole, or one that is streamed.
pub type Reply = Response<Either<Full<Bytes>, UnsyncBoxBody<Bytes, io::Error>>>;

fn with_headers(mut reply: Reply, content_type: &'static str) -> Reply {
    for (name, value) in [
        (header::CONTENT_TYPE, content_type),
        (header::CACHE_CONTROL, "no-store"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ] {
        reply
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
    }
    reply
}

pub fn whole(content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    with_headers(
        Response::new(Either::Left(Full::new(body.into()))),
        content_type,
    )
}

pub fn streamed(
    content_type: &'static str,
    body: impl Body<Data = Bytes, Error = io::Error> + Send + 'static,
) -> Reply {
    with_headers(
        Response::new(Either::Right(body.boxed_unsync())),
        content_type,
    )
}

/// Names the version that a reply is of, where its body cannot.
pub fn of_version(mut reply: Reply, version: u64) -> Reply {
    reply.headers_mut().insert(VERSION, version.into());
    reply
}

/// Why a request gets no answer.
pub struct Refusal {
    pub status: StatusCode,
    pub message: String,
}

impl Refusal {
    pub fn new(status: StatusCode, message: impl Display) -> Refusal {
        Refusal {
            status,
            message: message.to_string(),
        }
    }

    pub fn bad_request(message: impl Display) -> Refusal {
        Refusal::new(StatusCode::BAD_REQUEST, message)
    }

    /// For a request that may succeed when it is sent again.
    pub fn busy(cause: impl Display) -> Refusal {
        Refusal::new(
            StatusCode::SERVICE_UNAVAILABLE,
            format_args!("{cause}; try again shortly"),
        )
    }

    pub fn out_of_time() -> Refusal {
        let message =
            "the request passed the time limit; ask for less, or raise the server's --time-limit";
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, message)
    }

    /// For work that ended in a panic.
    pub fn bug(cause: impl Display) -> Refusal {
        Refusal::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            format_args!("this is a bug in Spinney: {cause}"),
        )
    }

    pub fn body(&self) -> String {
        serde_json::json!({ "error": self.message }).to_string() + "\n"
    }

    pub fn into_reply(self) -> Reply {
        let mut reply = whole(JSON, self.body());
        *reply.status_mut() = self.status;
        let (name, value) = match self.status {
            StatusCode::UNAUTHORIZED => (header::WWW_AUTHENTICATE, "Bearer"),
            StatusCode::SERVICE_UNAVAILABLE => (header::RETRY_AFTER, "1"),
            _ => return reply,
        };
        reply
            .headers_mut()
            .insert(name, HeaderValue::from_static(value));
        reply
    }
}

impl From<spinney::Error> for Refusal {
    fn from(error: spinney::Error) -> Refusal {
        // Whoever can act on a message that names an option runs the command `serve`.
        let message = error.message(spinney::Spelling::Command);
        match error.kind() {
            ErrorKind::Input | ErrorKind::Unsupported => Refusal::bad_request(message),
            ErrorKind::NotFound => Refusal::new(StatusCode::NOT_FOUND, message),
            ErrorKind::Interrupted => Refusal::out_of_time(),
            ErrorKind::Memory => Refusal::new(
                StatusCode::INTERNAL_SERVER_ERROR,
                format_args!(
                    "a request has only a share of the server's memory, so multiply this size by 6, or by 12 with --write: {message}"
                ),
            ),
            _ => Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, message),
        }
    }
}
