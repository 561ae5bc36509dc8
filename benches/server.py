"""Serves an echo under `wrk -t1 -c32` side by side with Node, and watches memory over a million requests.

It needs Linux, `wrk` and `node`. An argument names a binary to use in place of a new release build.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.request import ProxyHandler, build_opener

from measuring import ROOT, build_secale

PROGRAMS = ROOT / "benches/server"
ROUNDS = 3
SECONDS = 3
MEMORY_REQUESTS = 1_000_000
MOST_MEMORY_ROUNDS = 40


class Server(NamedTuple):
    pid: int
    url: str

    def processor_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def megabytes(self) -> float:
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


class Load(NamedTuple):
    requests: int
    per_second: float
    processor_seconds: float


@contextmanager
def serving(command: list[str]) -> Iterator[Server]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = int(process.stdout.readline() if process.stdout else "")
            url = f"http://127.0.0.1:{port}/echo?text=hello"
            if build_opener(ProxyHandler({})).open(url, timeout=10).read() != b"hello":
                sys.exit(f"{command[0]} does not echo")
            yield Server(process.pid, url)
        finally:
            process.kill()


def load(server: Server) -> Load:
    before = server.processor_seconds()
    report = subprocess.check_output(["wrk", "-t1", "-c32", f"-d{SECONDS}s", server.url], text=True)
    found = re.search(r"(\d+) requests in.*Requests/sec:\s*([\d.]+)", report, re.DOTALL)
    if not found or "Non-2xx" in report or "Socket errors" in report:
        sys.exit(f"not every request was answered:\n{report}")
    return Load(int(found[1]), float(found[2]), server.processor_seconds() - before)


def compare(secale: Server, node: Server) -> None:
    """The best round of each. They take turns, so that a busy spell slows them both."""
    rounds = [(load(secale), load(node)) for _ in range(ROUNDS)]
    ours, theirs = (max(loads, key=lambda it: it.per_second) for loads in zip(*rounds))
    for name, best in ("Secale", ours), ("Node", theirs):
        each = best.processor_seconds / best.requests * 1e6
        print(f"{name:7}{best.per_second:9,.0f} requests a second, {each:.1f} µs of processor time each")
    print(f"ratio  {ours.per_second / theirs.per_second:9.2f}")


def watch_memory(server: Server) -> None:
    total = 0
    for _ in range(MOST_MEMORY_ROUNDS):
        total += load(server).requests
        print(f"after {total:9,} requests: {server.megabytes():.1f} MB")
        if total >= MEMORY_REQUESTS:
            return
    sys.exit("the time is up before a million requests")


def main() -> None:
    command = [sys.argv[1] if len(sys.argv) > 1 else build_secale(), str(PROGRAMS / "echo.rye")]
    with serving(command) as secale, serving(["node", str(PROGRAMS / "echo.mjs")]) as node:
        compare(secale, node)
    with serving(command) as secale:
        watch_memory(secale)


if __name__ == "__main__":
    main()
