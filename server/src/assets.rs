//! The files that are built into the binary: the page, and the description of the routes.

use std::sync::LazyLock;

use hyper::header::{CONTENT_SECURITY_POLICY, HeaderValue, REFERRER_POLICY};
use spinney::Subject;
use spinney::internal::{NamedTable, Question};

use crate::reply::{self, JSON, Reply};
use crate::updates;

const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";
/// The page may load and ask nothing but this server, and may not be framed.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
                      img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/// The description of the routes, with the engine's tables, subjects, questions and options filled in.
static OPENAPI: LazyLock<String> = LazyLock::new(|| {
    let tables = Vec::from_iter(NamedTable::ALL.iter().map(|table| table.name));
    let questions = Vec::from_iter(Question::ALL.iter().map(|question| question.usage()));
    let subjects = Vec::from_iter(Subject::NAMED.iter().map(|&(name, _)| name));
    include_str!("../openapi.json")
        .replace("$SUBJECTS", &subjects.join("\", \""))
        .replace(
            "\"$UPDATE_OPTIONS\"",
            &updates::described_options().join(", "),
        )
        .replace("$TABLES", &tables.join("\", \""))
        .replace("$QUESTIONS", &questions.join(", "))
});

/// The file at a path, if there is one. None holds anything of the store.
pub fn find(path: &str) -> Option<Reply> {
    let (content_type, text) = match path {
        "/" => (
            "text/html; charset=utf-8",
            include_str!("../page/index.html"),
        ),
        "/page/drawing.css" => (STYLE, include_str!("../page/drawing.css")),
        "/page/style.css" => (STYLE, include_str!("../page/style.css")),
        "/page/address.js" => (SCRIPT, include_str!("../page/address.js")),
        "/page/cluster.js" => (SCRIPT, include_str!("../page/cluster.js")),
        "/page/dom.js" => (SCRIPT, include_str!("../page/dom.js")),
        "/page/drawing.js" => (SCRIPT, include_str!("../page/drawing.js")),
        "/page/layout.js" => (SCRIPT, include_str!("../page/layout.js")),
        "/page/losses.js" => (SCRIPT, include_str!("../page/losses.js")),
        "/page/main.js" => (SCRIPT, include_str!("../page/main.js")),
        "/page/pixels.js" => (SCRIPT, include_str!("../page/pixels.js")),
        "/page/problems.js" => (SCRIPT, include_str!("../page/problems.js")),
        "/page/scene.js" => (SCRIPT, include_str!("../page/scene.js")),
        "/page/search.js" => (SCRIPT, include_str!("../page/search.js")),
        "/page/server.js" => (SCRIPT, include_str!("../page/server.js")),
        "/page/start.js" => (SCRIPT, include_str!("../page/start.js")),
        "/page/threshold.js" => (SCRIPT, include_str!("../page/threshold.js")),
        "/page/versions.js" => (SCRIPT, include_str!("../page/versions.js")),
        "/page/words.js" => (SCRIPT, include_str!("../page/words.js")),
        "/openapi.json" => (JSON, OPENAPI.as_str()),
        _ => return None,
    };
    let mut reply = reply::whole(content_type, text);
    let headers = reply.headers_mut();
    headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    headers.insert(REFERRER_POLICY, HeaderValue::from_static("no-referrer"));
    Some(reply)
}
