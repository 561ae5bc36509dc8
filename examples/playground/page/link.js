// A link carries the code after its `#`, which a browser sends to no server.

/** @param {string} code */
export function linkTo(code) {
    const link = new URL(location.href);
    // With no `*` or `.` at its end, which a chat would take for punctuation.
    link.hash = new URLSearchParams({ code, v: "1" }).toString();
    return link.href;
}

/** The code in the page's address, if there is any. */
export function linkedCode() {
    return new URLSearchParams(location.hash.slice(1)).get("code");
}
