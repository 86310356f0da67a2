// JSON.parse rounds integers past 2^53 and puts keys such as "2" first. So workflow data never becomes
// a JavaScript value: it is shown and sent as the text that it is.

/** @typedef {string} JsonText */

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[{}[\],:]|[^\s{}[\],:"]+/g;
const DATA_PATH = /^(steps\.\.(input|call|output)|spec\.(input|definition)|status\.(output|error\.details))$/;

/** @type {(token: string | undefined) => boolean} */
const opens = (token) => token === "{" || token === "[";
/** @type {(token: string | undefined) => boolean} */
const closes = (token) => token === "}" || token === "]";

/**
 * A reply of the server, with each field that holds workflow data left as JsonText.
 * @param {JsonText} text
 * @returns {any}
 */
export function parseReply(text) {
  const tokens = text.match(TOKEN) ?? [];
  const kept = [];
  const path = [];
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index];
    kept.push(token);
    if (opens(token)) path.push("");
    else if (closes(token)) path.pop();
    else if (token === ":") {
      path[path.length - 1] = tokens[index - 1].slice(1, -1);
      if (!DATA_PATH.test(path.join("."))) continue;
      const last = endOfValue(tokens, index + 1);
      kept.push(JSON.stringify(tokens.slice(index + 1, last + 1).join("")));
      index = last;
    }
  }
  return JSON.parse(kept.join(" "));
}

/**
 * The text with one member on each line. The work stops soon after `mostCharacters`.
 * @param {JsonText} text
 * @param {number} mostCharacters
 */
export function indent(text, mostCharacters) {
  let result = "";
  let depth = 0;
  let previous = "";
  for (const [token] of text.matchAll(TOKEN)) {
    if (closes(token)) depth--;
    if (opens(previous) !== closes(token) || previous === ",") result += `\n${"  ".repeat(depth)}`;
    // The server escapes all but ASCII, which nobody wants to read.
    result += token.startsWith('"') ? JSON.stringify(JSON.parse(token)) : token === ":" ? ": " : token;
    if (result.length > mostCharacters) break;
    if (opens(token)) depth++;
    previous = token;
  }
  return result;
}

/**
 * An object of `fields` and one more, whose value goes out as it was typed. A blank one is left out.
 * @param {Record<string, unknown>} fields
 * @param {string} name
 * @param {string} typed
 * @returns {JsonText}
 */
export function withTyped(fields, name, typed) {
  const text = JSON.stringify(fields);
  if (!typed.trim()) return text;
  const fault = jsonFault(typed);
  if (fault) throw new Error(`The ${name} is not JSON: ${fault}`);
  return `${text.slice(0, -1)},${JSON.stringify(name)}:${typed}}`;
}

/** @type {(text: string) => string | undefined} What keeps a text from being JSON. */
export function jsonFault(text) {
  try {
    JSON.parse(text);
  } catch (error) {
    return /** @type {Error} */ (error).message;
  }
}

/** @type {(tokens: string[], first: number) => number} */
function endOfValue(tokens, first) {
  let depth = 0;
  for (let index = first; index < tokens.length; index++) {
    depth += Number(opens(tokens[index])) - Number(closes(tokens[index]));
    if (depth === 0) return index;
  }
  throw new SyntaxError("the JSON ends in the middle of a value");
}
