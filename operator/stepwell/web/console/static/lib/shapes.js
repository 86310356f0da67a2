// What the console reads of the REST routes' replies. /api/v1/openapi.json describes them in full.

/**
 * @import { Content } from "./dom.js"
 * @import { JsonText } from "./json.js"
 * @import { Route } from "./routes.js"
 */

/**
 * @template T
 * @typedef {object} View
 * @property {(route: Route, earlier?: T) => Promise<T>} load May reuse what has not changed since `earlier`.
 * @property {(route: Route, data: T) => Content} draw
 * @property {boolean} [loadsByQuery] Whether `load` must run again when only the query changes.
 */

/**
 * @typedef {{name: string, message: string, state?: string, details?: JsonText}} Fault
 * @typedef {{name: string, equal: Record<string, string>, present: string[]}} Listening
 * @typedef {{name: string, uid: string, resourceVersion: string, creationTimestamp: string}} Metadata
 */

/**
 * @typedef {object} InstanceSummary
 * @property {string} name
 * @property {string} workflow
 * @property {string} [language]
 * @property {string} phase
 * @property {string} createdAt
 * @property {string} [state]
 * @property {string} [waitingFor]
 * @property {string} [startedAt]
 * @property {string} [finishedAt]
 * @property {Fault} [error]
 */

/**
 * @typedef {object} Instance
 * @property {Metadata} metadata
 * @property {{workflow?: string, language?: string, input?: JsonText, suspend?: boolean, cancel?: boolean,
 *   origin?: {kind: string, parent?: {name: string}}}} spec
 * @property {{phase?: string, state?: string, startedAt?: string, finishedAt?: string, output?: JsonText,
 *   error?: Fault, listening?: Listening[], waits?: {kind: string}[]}} status
 */

/**
 * @typedef {object} Step
 * @property {string} id
 * @property {string | null} parent
 * @property {string} kind
 * @property {string} name
 * @property {string[]} path
 * @property {string} phase
 * @property {string} startedAt
 * @property {string} [finishedAt]
 * @property {number} attempts
 * @property {Fault} [error]
 * @property {JsonText} [input]
 * @property {JsonText} [call]
 * @property {JsonText} [output]
 * @property {boolean} [inputCut]
 * @property {boolean} [callCut]
 * @property {boolean} [outputCut]
 * @property {{kind: string, message: string}[]} [waits]
 * @property {string[]} [children]
 * @property {string[]} [jobs]
 * @typedef {{steps: Step[], dropped: number, concealed: boolean, notices?: string[]}} History
 */

/**
 * @typedef {{attribute: string, expected?: string | null, actual?: string | null}} Miss
 * @typedef {{event: {id: string, source: string, type: string, receivedAt?: string}, misses: Miss[],
 *   message: string}} NearMiss
 * @typedef {{kind: string, step: string, message: string, child?: string, nearMisses?: NearMiss[]}} Wait
 * @typedef {{phase: string, summary: string, waits: Wait[], notices?: string[]}} Why
 * @typedef {{step: string, job: string, text: string, cut: boolean, missing?: string}} Log
 * @typedef {{logs: Log[], dropped: number,  notices?: string[]}} Logs
 */

/**
 * @typedef {{id: string, label: string, kind: string, step: string[], within: string | null,
 *   x: number, y: number, width: number, height: number}} Box
 * @typedef {{source: string, target: string, label: string, kind: string, points: number[][],
 *   labelAt: number[]}} Arrow
 * @typedef {{width: number, height: number, boxes: Box[], arrows: Arrow[]}} Layout
 */

/**
 * @typedef {{name: string, ready: boolean, createdAt: string, message?: string, language?: string}}
 *   WorkflowSummary
 * @typedef {object} Workflow
 * @property {Metadata & {generation: number}} metadata
 * @property {{definition?: JsonText, source?: string, language?: string}} spec
 * @property {{observedGeneration?: number, language?: string, revision?: string, warnings?: string[],
 *   conditions?: {type: string, status: string, message: string}[], listening?: Listening[],
 *   schedule?: {nextTick?: string}}} status
 */

export {};
