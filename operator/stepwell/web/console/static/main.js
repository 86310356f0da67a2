// Follows the address, keeps its view's data fresh, and draws the page.

import { ApiError, listNamespaces } from "./lib/api.js";
import { h, render } from "./lib/dom.js";
import { notices } from "./lib/notices.js";
import { poll } from "./lib/polling.js";
import { currentRoute, goInPlace } from "./lib/routes.js";
import { header, messages, problem } from "./parts/frame.js";
import { signIn } from "./parts/signin.js";
import { instanceView } from "./views/instance.js";
import { instancesView } from "./views/instances.js";
import { workflowView } from "./views/workflow.js";
import { workflowsView } from "./views/workflows.js";

/**
 * @import { Route } from "./lib/routes.js"
 * @import { View } from "./lib/shapes.js"
 */

/** @type {Record<string, [list: View<any>, one: View<any>]>} */
const VIEWS = { instances: [instancesView, instanceView], workflows: [workflowsView, workflowView] };
const NOTICE_MS = 6000;

const app = /** @type {HTMLElement} */ (document.getElementById("app"));
let route = currentRoute();
let following = new AbortController();
/** @type {unknown} */
let data;
/** @type {ApiError | undefined} */
let failure;
/** @type {string[] | undefined} */
let namespaces;
let notice = "";
let noticeTimer = 0;

/** @type {(route: Route) => string} */
const pageOf = ({ namespace, kind, name }) => `${namespace}/${kind}/${name}`;
/** @type {(route: Route) => View<any>} */
const viewOf = ({ kind, name }) => VIEWS[kind][name ? 1 : 0];

function follow() {
  following.abort();
  const { signal } = (following = new AbortController());
  if (route.kind) poll(() => refresh(signal), signal);
  draw();
}

/** @param {AbortSignal} signal */
async function refresh(signal) {
  try {
    const names = namespaces ?? (await knownNamespaces(route.namespace));
    if (signal.aborted) return;
    namespaces = names;
    if (!route.namespace) return goInPlace({ ...route, namespace: firstNamespace(namespaces) });
    const loaded = await viewOf(route).load(route, data);
    if (signal.aborted) return;
    [data, failure] = [loaded, undefined];
  } catch (error) {
    if (signal.aborted) return;
    if (!(error instanceof ApiError)) reportError(error);
    failure = error instanceof ApiError ? error : new ApiError(500, `The console failed: ${error}`);
    if (!failure.isPassing) data = undefined;
    if (failure.status === 401) following.abort();
  }
  draw();
}

/** @type {(current: string) => Promise<string[]>} A token may open a namespace that is not listed. */
function knownNamespaces(current) {
  return listNamespaces(current).catch((error) => {
    if (error.isPassing || !current) throw error;
    return [];
  });
}

/** @type {(names: string[]) => string} */
function firstNamespace(names) {
  return names.length && !names.includes("default") ? names[0] : "default";
}

function changeToken() {
  data = failure = namespaces = undefined;
  follow();
}

function draw() {
  document.title = [route.name || route.kind, route.namespace, "Stepwell"].filter(Boolean).join(" · ");
  const hadFocus = app.contains(document.activeElement);
  render(
    app,
    header(route, namespaces ?? [], changeToken),
    messages(failure?.isPassing ? failure.message : "", notice),
    h("main", { tabindex: -1 }, h("div.page", { key: pageOf(route) }, content())),
  );
  // Otherwise the next Tab after a control has gone would start again from the top.
  if (hadFocus && document.activeElement === document.body) focusMain();
}

function content() {
  if (!route.kind) return problem("There is no such page", "Check the address.");
  if (failure?.status === 401) return signIn(route.namespace, failure.message, changeToken);
  if (failure && !failure.isPassing) return problem("This cannot be shown", failure.message);
  return data === undefined ? h("p.loading", {}, "Loading…") : viewOf(route).draw(route, data);
}

function focusMain() {
  app.querySelector("main")?.focus({ preventScroll: true });
}

addEventListener("hashchange", () => {
  const earlier = route;
  route = currentRoute();
  if (route.kind && pageOf(route) === pageOf(earlier)) return viewOf(route).loadsByQuery ? follow() : draw();
  data = failure = undefined;
  follow();
  scrollTo(0, 0);
  // The arrow keys change a menu at once, and must be able to go on to its next choice.
  if (earlier.namespace && !(document.activeElement instanceof HTMLSelectElement)) focusMain();
});

notices.addEventListener("notice", (event) => {
  notice = /** @type {CustomEvent<string>} */ (event).detail;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => {
    notice = "";
    draw();
  }, NOTICE_MS);
  follow();
});

follow();
