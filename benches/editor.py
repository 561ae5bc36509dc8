#!/usr/bin/env python3
"""Times `secale lsp` on a file of 5,000 lines.

usage: benches/editor.py [SECALE]

Each request follows a keystroke, so its time includes reading and checking the whole file again. It is the median of
the milliseconds from sending the keystroke to the last byte of the answer.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measuring import build_secale

Json = dict[str, object]

ROUNDS = 15
LINES = 5000
SECTION = """\
; Shop number {n}.
shop-{n}: context {{
    rate: {n}
    price: fn {{ net count "With tax, in čents." }} {{
        total: net * count
        either total > limit {{ total + ( total * rate // 100 ) }} {{ total }}
    }}
}}
range 1 10 |map {{ .shop-{n}/price 2 }} |sum |print

"""


def position(line: int, character: int) -> Json:
    return {"line": line, "character": character}


def span(start: Json, end: Json) -> Json:
    return {"start": start, "end": end}


class Server:
    def __init__(self, secale: str) -> None:
        self.process = subprocess.Popen([secale, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def send(self, method: str, params: Json, **more: int) -> None:
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        assert self.process.stdin
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def receive(self) -> bytes:
        assert self.process.stdout
        length = int(self.process.stdout.readline().split(b":")[1])
        self.process.stdout.readline()
        return self.process.stdout.read(length)


def measure(server: Server, uri: str, text: str) -> dict[str, float]:
    document = {"uri": uri, "version": 1}
    server.send("textDocument/didOpen", {"textDocument": {**document, "text": text}})
    server.receive()
    middle = LINES // 2 + 1
    on_limit, on_path = position(middle + 5, 24), position(middle + 8, 28)
    requests: dict[str, Json] = {
        "diagnostics": {},
        "completion": {"position": position(middle + 9, 0)},
        "hover": {"position": on_path},
        "signatureHelp": {"position": position(middle + 8, 6)},
        "definition": {"position": on_path},
        "references": {"position": on_limit},
        "rename": {"position": on_limit, "newName": "ceiling"},
        "codeAction": {"range": span(position(0, 0), position(1, 0))},
        "documentSymbol": {},
        "formatting": {},
        "selectionRange": {"positions": [on_limit]},
        "inlayHint": {"range": span(position(0, 0), position(LINES + 1, 0))},
        "semanticTokens/full": {},
    }
    keystroke = {"range": span(position(1, 2), position(1, 2)), "text": "x"}
    medians = {}
    for name, params in requests.items():
        times = []
        for _ in range(ROUNDS):
            start = time.perf_counter()
            server.send("textDocument/didChange", {"textDocument": document, "contentChanges": [keystroke]})
            answer = server.receive()
            if name != "diagnostics":
                server.send(f"textDocument/{name}", {"textDocument": document, **params}, id=1)
                answer = server.receive()
            times.append(1000 * (time.perf_counter() - start))
        reply = json.loads(answer)
        if "error" in reply or name not in ("codeAction", "formatting") and not reply.get("result", reply.get("params")):
            sys.exit(f"{name} has no answer: {reply}")
        medians[name] = statistics.median(times)
    return medians


def main() -> None:
    server = Server(sys.argv[1] if len(sys.argv) > 1 else build_secale())
    text = "limit: 100  pritn limit\n" + "".join(SECTION.format(n=n) for n in range(LINES // 10))
    with tempfile.TemporaryDirectory() as folder:
        server.send("initialize", {"rootUri": Path(folder).as_uri(), "capabilities": {}}, id=0)
        server.receive()
        uri = (Path(folder) / "large.rye").as_uri()
        whole, half_typed = measure(server, uri, text), measure(server, uri, text + "if limit > 1 { print")
    server.send("shutdown", {}, id=2)
    server.send("exit", {})
    server.process.communicate()
    print("| answer | ms | ms, half-typed |\n| --- | --- | --- |")
    for name, milliseconds in whole.items():
        print(f"| {name} | {milliseconds:.1f} | {half_typed[name]:.1f} |")


if __name__ == "__main__":
    main()
