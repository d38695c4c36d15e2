// Requests to the server, with its token if it wants one.

const TOKEN = "spinney-token";

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

// The token lasts as long as the tab, and is never part of the address.
export function rememberToken(token) {
  sessionStorage.setItem(TOKEN, token.trim());
}

export function hasToken() {
  return Boolean(sessionStorage.getItem(TOKEN));
}

// A query string without the parameters that are empty.
export function queryString(parameters) {
  return new URLSearchParams(Object.entries(parameters).filter(([, value]) => value !== "")).toString();
}

export async function ask(route, parameters, signal) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = token ? { Authorization: `Bearer ${encodeToken(token)}` } : {};
  const response = await fetch(`page/${route}?${queryString(parameters)}`, { headers, signal });
  if (response.ok) return response.json();
  // A proxy's own errors are not JSON.
  const { error } = await response.json().catch(() => ({}));
  throw new Refusal(response.status, error ?? `the server did not answer (status ${response.status})`);
}

// A header cannot hold other characters, and a token has none.
function encodeToken(token) {
  return token.replace(/[^!-~]/g, "?");
}
