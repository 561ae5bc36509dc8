// Draws the transcript and the panels. What a script has made enters the page only as text.

const MOST_ENTRIES = 300;

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function find(id, type) {
    const found = document.getElementById(id);
    if (!(found instanceof type)) throw new Error(`the page has no ${id}`);
    return found;
}

const transcript = find("transcript", HTMLElement);
let isScrollDue = false;

/**
 * @param {string} tag
 * @param {string} className
 * @param {(string | Node)[]} children
 */
function element(tag, className, ...children) {
    const made = document.createElement(tag);
    made.className = className;
    made.append(...children);
    return made;
}

/**
 * @param {string} kind
 * @param {string} text
 */
export function show(kind, text) {
    const last = transcript.lastElementChild;
    if (kind === "output" && last?.className === kind) last.append(text);
    else transcript.append(element("pre", kind, text));
    if (transcript.childElementCount > MOST_ENTRIES) transcript.firstElementChild?.remove();
    if (isScrollDue) return;
    isScrollDue = true;
    requestAnimationFrame(() => {
        isScrollDue = false;
        transcript.scrollTop = transcript.scrollHeight;
    });
}

export function clearTranscript() {
    transcript.replaceChildren();
}

/** @param {import("./messages.d.ts").Row} row */
function drawRow({ depth, name, value, isCurrent }) {
    const row =
        value === null
            ? element("li", "context", `${name}/`)
            : element("li", "", name, " ", element("span", "value", value));
    row.style.setProperty("--depth", String(depth));
    if (isCurrent) row.setAttribute("aria-current", "location");
    return row;
}

/** @param {import("./messages.d.ts").State} state */
export function drawState({ place, tree, keys }) {
    find("place", HTMLElement).textContent = `${place}>`;
    find("tree", HTMLElement).replaceChildren(...tree.map(drawRow));
    const rows = keys.map(([key, value]) => drawRow({ depth: 0, name: `#${key}`, value, isCurrent: false }));
    find("keys", HTMLElement).replaceChildren(...rows);
}
