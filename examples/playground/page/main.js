// Connects the editor, the prompt and the buttons to the worker.

import { linkedCode, linkTo } from "./link.js";
import { clearTranscript, drawState, find, show } from "./view.js";

const editor = find("editor", HTMLTextAreaElement);
const prompt = find("prompt", HTMLTextAreaElement);
const examples = find("examples", HTMLSelectElement);
const runButton = find("run", HTMLButtonElement);
const stopButton = find("stop", HTMLButtonElement);

/** @type {string[]} */
const typed = [];
let recalled = 0;
let worker = start();

/** @param {"loading" | "ready" | "running"} status */
function setStatus(status) {
    document.body.dataset.status = status;
    runButton.disabled = status !== "ready";
    stopButton.disabled = status !== "running";
}

function start() {
    setStatus("loading");
    const started = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    started.onmessage = ({ data }) => receive(data);
    started.onerror = () => show("error", "The interpreter did not load. Try reloading the page.");
    return started;
}

/** @param {string} reason */
function restart(reason) {
    worker.onmessage = null;
    worker.terminate();
    show("note", `${reason} The console starts afresh.`);
    worker = start();
}

/** @param {import("./messages.d.ts").Report} report */
function receive(report) {
    switch (report.type) {
        case "show":
            return show(report.kind, report.text);
        case "unfinished":
            return setPrompt(`${report.code}\n${prompt.value}`);
        case "accepted":
            recalled = typed.push(report.code);
            return show("input", `${find("place", HTMLElement).textContent} ${report.code}`);
        case "ready":
            drawState(report.state);
            return setStatus("ready");
        case "crashed":
            return restart(`The browser has ended the script (${report.reason}).`);
    }
}

/** @param {import("./messages.d.ts").Job} job */
function submit(job) {
    if (runButton.disabled) return;
    if (job.kind === "script") clearTranscript();
    else setPrompt("");
    setStatus("running");
    worker.postMessage(job);
}

/** @param {string} text */
function setPrompt(text) {
    prompt.value = text;
    fitPrompt();
}

function fitPrompt() {
    prompt.rows = Math.min(prompt.value.split("\n").length, 8);
}

/** @param {KeyboardEvent} event */
function promptKey(event) {
    const isFirstLine = !prompt.value.slice(0, prompt.selectionStart).includes("\n");
    const isLastLine = !prompt.value.slice(prompt.selectionEnd).includes("\n");
    if (event.isComposing) return;
    if (event.key === "Enter" && !event.shiftKey) submit({ kind: "line", code: prompt.value });
    else if (event.key === "ArrowUp" && isFirstLine && recalled > 0) setPrompt(typed[--recalled]);
    else if (event.key === "ArrowDown" && isLastLine && recalled < typed.length) setPrompt(typed[++recalled] ?? "");
    else return;
    event.preventDefault();
}

async function loadExample() {
    const name = examples.value;
    try {
        const response = await fetch(`examples/${name}.rye`);
        if (!response.ok) throw new Error(response.statusText);
        const code = await response.text();
        if (examples.value === name) editor.value = code;
    } catch (error) {
        show("error", `The example did not load: ${error}`);
    }
}

/** Shared code is shown, and runs only when its reader says so. */
function loadLink() {
    const code = linkedCode();
    if (code === null) return false;
    editor.value = code;
    examples.value = "";
    return true;
}

async function share() {
    const link = linkTo(editor.value);
    history.replaceState(null, "", link);
    try {
        await navigator.clipboard.writeText(link);
        show("note", "A link to this code is copied.");
    } catch {
        show("note", "The address bar now has a link to this code.");
    }
}

runButton.onclick = () => submit({ kind: "script", code: editor.value });
stopButton.onclick = () => restart("Stopped.");
find("share", HTMLButtonElement).onclick = share;
examples.onchange = loadExample;
prompt.onkeydown = promptKey;
prompt.oninput = fitPrompt;
editor.oninput = () => (examples.value = "");
editor.onkeydown = (/** @type {KeyboardEvent} */ event) => {
    if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    runButton.click();
};
window.onhashchange = loadLink;
if (!loadLink()) await loadExample();
