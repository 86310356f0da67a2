import { parseReply } from "./json.js";
import { authorization } from "./tokens.js";

/** @import { JsonText } from "./json.js" */

// Relative to this file, so that a path prefix needs no setting.
const SERVER = new URL("../../", import.meta.url);
const PATIENCE_MS = 30_000;

export class ApiError extends Error {
  /**
   * @param {number} status 0 when Stepwell gave no answer.
   * @param {string} message
   */
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** Whether the same request may well succeed in a moment. */
  get isPassing() {
    return this.status === 0 || this.status === 503;
  }
}

/** @type {(namespace: string, path: string) => Promise<any>} */
export function get(namespace, path) {
  return request(namespace, `api/v1/namespaces/${namespace}/${path}`);
}

/** @type {(namespace: string, path: string, body?: JsonText, headers?: object) => Promise<any>} */
export function post(namespace, path, body, headers) {
  const all = { "Content-Type": "application/json", ...headers };
  return request(namespace, `api/v1/namespaces/${namespace}/${path}`, { method: "POST", body, headers: all });
}

/** @type {(namespace: string, event: JsonText) => Promise<{stored: number}>} */
export function publish(namespace, event) {
  const headers = { "Content-Type": "application/cloudevents+json" };
  return request(namespace, `events/${namespace}`, { method: "POST", body: event, headers });
}

/** @type {(current: string) => Promise<string[]>} */
export async function listNamespaces(current) {
  return (await request(current, "api/v1/namespaces")).items;
}

/**
 * For a part that the page can do without: a refusal becomes the result, to be shown in its place.
 * @template T
 * @param {Promise<T>} reply
 * @returns {Promise<T | ApiError>}
 */
export function orRefusal(reply) {
  return reply.catch((error) => {
    if (error instanceof ApiError && error.status !== 0 && error.status !== 401) return error;
    throw error;
  });
}

/** A key for a request that may be repeated. `randomUUID` is missing from pages served without TLS. */
export function randomId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** @type {(namespace: string, path: string, options?: RequestInit) => Promise<any>} */
async function request(namespace, path, options = {}) {
  const headers = { ...options.headers, ...authorization(namespace) };
  let reply, value;
  try {
    reply = await fetch(new URL(path, SERVER), {
      ...options,
      headers,
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    value = parseReply(await reply.text());
  } catch {
    const cause = reply && !reply.ok ? `: something else answered with the status ${reply.status}` : "";
    throw new ApiError(0, `The server cannot be reached${cause}.`);
  }
  if (!reply.ok) throw new ApiError(reply.status, String(value?.message ?? `The status is ${reply.status}.`));
  return value;
}
