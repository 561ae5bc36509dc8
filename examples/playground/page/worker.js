// Runs the interpreter off the page's thread, so that the page can end it.

import load, { Playground } from "./engine/secale_engine.js";
import { report } from "./show.js";

/** @type {Playground} */
let playground;

function ready() {
    report({ type: "ready", state: JSON.parse(playground.state()) });
}

/** @param {import("./messages.d.ts").Job} job */
function run({ kind, code }) {
    if (kind === "script") {
        playground.free();
        playground = new Playground();
        playground.script(code);
    } else if (Playground.is_unfinished(code)) {
        report({ type: "unfinished", code });
    } else {
        report({ type: "accepted", code });
        playground.line(code);
    }
}

self.onmessage = (/** @type {MessageEvent<import("./messages.d.ts").Job>} */ { data }) => {
    try {
        run(data);
        ready();
    } catch (error) {
        // The browser has refused it stack or memory, and has left it in no state to go on.
        report({ type: "crashed", reason: String(error) });
    }
};

await load();
playground = new Playground();
ready();
