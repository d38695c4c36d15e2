//! Decides whom to answer: by the `Host` on a loopback address, and by the token where there is one.

use std::net::IpAddr;
use std::path::Path;

use hyper::StatusCode;
use hyper::header::{AUTHORIZATION, HOST};
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use spinney::ErrorKind;
use spinney::internal::error;
use subtle::ConstantTimeEq;

use crate::reply::Refusal;

/// A shorter token could be guessed.
const LEAST_TOKEN_BYTES: usize = 16;

/// The token in a file, or else in the environment.
pub fn read_token(file: Option<&Path>) -> spinney::Result<Option<String>> {
    let Some(file) = file else {
        let token = std::env::var_os("SPINNEY_TOKEN");
        return Ok(token.map(|token| token.to_string_lossy().into_owned()));
    };
    match std::fs::read_to_string(file) {
        Ok(text) => Ok(Some(text.trim().to_owned())),
        Err(cause) => {
            let message = format!("cannot read the token in {}: {cause}", file.display());
            Err(error(ErrorKind::Io, message))
        }
    }
}

pub struct Access {
    is_loopback: bool,
    token: Option<String>,
}

fn is_loopback(address: IpAddr) -> bool {
    address.to_canonical().is_loopback()
}

/// Whether a host, perhaps with a port, can only mean this machine.
fn names_loopback(authority: &Authority) -> bool {
    let host = authority
        .host()
        .trim_start_matches('[')
        .trim_end_matches(']');
    let has_user = authority.as_str().contains('@');
    !has_user && (host.eq_ignore_ascii_case("localhost") || host.parse().is_ok_and(is_loopback))
}

impl Access {
    /// The rules for a server on this address, unless they would leave the store open to a network or to changes.
    pub fn new(
        address: IpAddr,
        token: Option<String>,
        takes_updates: bool,
    ) -> spinney::Result<Access> {
        let is_loopback = is_loopback(address);
        let is_sound = |token: &str| {
            token.len() >= LEAST_TOKEN_BYTES && token.bytes().all(|byte| byte.is_ascii_graphic())
        };
        let message = match &token {
            None if takes_updates => {
                "<--write> lets clients change the store, so it needs a token; \
                 give one with <--token-file> or in SPINNEY_TOKEN"
                    .into()
            }
            None if !is_loopback => format!(
                "other machines can reach {address}, so it needs a token; \
                 give one with <--token-file> or in SPINNEY_TOKEN, or drop <--listen> to stay on this machine"
            ),
            Some(token) if !is_sound(token) => format!(
                "a token is {LEAST_TOKEN_BYTES} or more ASCII characters with no space; \
                 `openssl rand -hex 32` makes one"
            ),
            _ => return Ok(Access { is_loopback, token }),
        };
        Err(error(ErrorKind::Input, message))
    }

    /// Refuses another site's name for the loopback address, by which its pages could read the store.
    pub fn check_host(&self, request: &Parts) -> Result<(), Refusal> {
        if !self.is_loopback {
            return Ok(());
        }
        let mut hosts = request.headers.get_all(HOST).iter();
        let host = hosts
            .next()
            .and_then(|host| Authority::try_from(host.as_bytes()).ok());
        let is_own = host.is_some_and(|host| names_loopback(&host)) && hosts.next().is_none();
        if is_own && request.uri.authority().is_none_or(names_loopback) {
            return Ok(());
        }
        Err(Refusal::bad_request(
            "the Host header must be `localhost` or a loopback address; a proxy must send that too",
        ))
    }

    /// Refuses a request for the store's data that lacks the token, or that another site's page sent.
    pub fn check_client(&self, request: &Parts) -> Result<(), Refusal> {
        let header = |name: &str| {
            request
                .headers
                .get(name)
                .and_then(|value| value.to_str().ok())
        };
        let is_foreign = matches!(header("sec-fetch-site"), Some("cross-site" | "same-site"));
        if is_foreign && header("sec-fetch-dest") != Some("document") {
            return Err(Refusal::new(
                StatusCode::FORBIDDEN,
                "pages of other sites may not ask this server",
            ));
        }
        let Some(token) = &self.token else {
            return Ok(());
        };
        let given = header(AUTHORIZATION.as_str()).and_then(|value| value.split_once(' '));
        let is_right = |(scheme, given): (&str, &str)| {
            scheme.eq_ignore_ascii_case("bearer")
                && bool::from(given.trim().as_bytes().ct_eq(token.as_bytes()))
        };
        if given.is_some_and(is_right) {
            return Ok(());
        }
        let message = "send the server's token, as `Authorization: Bearer TOKEN`";
        Err(Refusal::new(StatusCode::UNAUTHORIZED, message))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_of_this_machine_count_as_loopback() {
        let is_own = |host: &str| names_loopback(&host.parse().unwrap());
        assert!(
            [
                "localhost",
                "LOCALHOST:80",
                "127.0.0.1:7",
                "127.9.9.9",
                "[::1]:7"
            ]
            .into_iter()
            .all(is_own)
        );
        assert!(
            ![
                "localhost.example",
                "127.0.0.1.example",
                "a@localhost",
                "10.0.0.1",
                "0.0.0.0"
            ]
            .into_iter()
            .any(is_own)
        );
    }

    #[test]
    fn an_address_that_others_reach_needs_a_sound_token() {
        let everywhere = IpAddr::from([0; 4]);
        let allows =
            |token: Option<&str>| Access::new(everywhere, token.map(String::from), false).is_ok();
        assert!(allows(Some("0123456789abcdef")));
        assert!(
            ![None, Some(""), Some("short"), Some("0123456789 abcdef")]
                .into_iter()
                .any(allows)
        );
    }
}
