// Tokens are kept in this module and nowhere else. A trusted page under /flows, or another application
// beside a path prefix, shares the origin, and could read web storage and use cookies.

/** @type {Map<string, string>} With shared tokens, each namespace has its own. */
const tokens = new Map();
let latest = "";

/** @type {(namespace: string, token: string) => void} */
export function keepToken(namespace, token) {
  latest = token.trim();
  tokens.set(namespace, latest);
}

export function forgetTokens() {
  latest = "";
  tokens.clear();
}

export function hasToken() {
  return latest !== "";
}

/** @type {(namespace: string) => Record<string, string>} */
export function authorization(namespace) {
  const token = tokens.get(namespace) ?? latest;
  // `fetch` takes a header as bytes, one to a character.
  const bytes = Array.from(new TextEncoder().encode(token), (byte) => String.fromCharCode(byte));
  return token ? { Authorization: `Bearer ${bytes.join("")}` } : {};
}
