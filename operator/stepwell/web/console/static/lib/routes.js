// The address is `#/NAMESPACE/KIND[/NAME][?QUERY]`. A fragment works under any prefix, and needs no routes.

/**
 * @typedef {Record<string, string | undefined>} Query
 * @typedef {{namespace: string, kind: string, name?: string, query?: Query}} Place
 * @typedef {Required<Place>} Route An empty namespace is yet to be chosen, and an empty kind is no page.
 */

// Names go into the paths of requests, so an address with anything else in their place is no page.
const NAME = "[a-z0-9][-.a-z0-9]*";
const ADDRESS = new RegExp(`^#/(${NAME})(?:/(instances|workflows)(?:/(${NAME}))?)?/?(?:\\?(.*))?$`);

/** @returns {Route} */
export function currentRoute() {
  const found = ADDRESS.exec(location.hash);
  const [, namespace = "", kind = "instances", name = "", query = ""] = found ?? [];
  const isPage = found || ["", "#/"].includes(location.hash);
  return { namespace, kind: isPage ? kind : "", name, query: Object.fromEntries(new URLSearchParams(query)) };
}

/** @type {(query: Query) => string} With its `?`, or empty. */
export function queryString(query) {
  const given = /** @type {string[][]} */ (Object.entries(query).filter(([, value]) => value));
  return given.length ? `?${new URLSearchParams(given)}`.replaceAll("%2C", ",") : "";
}

/** @type {(place: Place) => string} */
export function addressOf({ namespace, kind, name, query = {} }) {
  const parts = name ? [namespace, kind, name] : [namespace, kind];
  return `#/${parts.map((part) => encodeURIComponent(part.toWellFormed())).join("/")}${queryString(query)}`;
}

/** @type {(place: Place) => void} */
export function go(place) {
  location.hash = addressOf(place);
}

/** @type {(place: Place) => void} Leaves no entry for the Back button. */
export function goInPlace(place) {
  location.replace(addressOf(place));
}
