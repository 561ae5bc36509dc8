// The worker's way to the page. The interpreter imports `show`.

/** @param {import("./messages.d.ts").Report} message */
export function report(message) {
    self.postMessage(message);
}

/**
 * @param {string} kind
 * @param {string} text
 */
export function show(kind, text) {
    report({ type: "show", kind, text });
}
