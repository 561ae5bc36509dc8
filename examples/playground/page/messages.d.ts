// What the page and its worker say to each other.

/** A word of a context. A context has no value, and its own words follow it, one deeper. */
export interface Row {
    depth: number;
    name: string;
    value: string | null;
    isCurrent: boolean;
}

export interface State {
    place: string;
    tree: Row[];
    keys: [string, string][];
}

/** A script starts afresh; a line goes on from what has run. */
export interface Job {
    kind: "script" | "line";
    code: string;
}

export type Report =
    | { type: "show"; kind: string; text: string }
    | { type: "unfinished"; code: string }
    | { type: "accepted"; code: string }
    | { type: "ready"; state: State }
    | { type: "crashed"; reason: string };
