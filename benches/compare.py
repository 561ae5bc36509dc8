#!/usr/bin/env python3
"""Times each program in `programs/` beside its twins in Lua and Python, and prints the table.

usage: benches/compare.py [--secale PATH] [--runs N] [NAME ...]

It builds the release binary unless one is given, and needs `lua5.4`. A figure is the least processor time of the
whole process in N runs, over Lua's. All the twins of a program must print the same.
"""

import argparse
import statistics
import sys
from pathlib import Path

from measuring import best_of, build_secale

PROGRAMS = Path(__file__).parent / "programs"
# High enough that none is reached.
LIMITS = ["--max-ops", "9000000000000", "--max-memory", "2G", "--timeout", "60m", "--max-depth", "100000"]


def print_row(name: str, lua: str, ratios: list[float]) -> None:
    print(f"| {name} | {lua} |", *(f"{ratio:.2f} |" for ratio in ratios), flush=True)


def compare(secale: str, names: list[str], runs: int) -> None:
    print(f"| program | Lua 5.4 | CPython {sys.version.split()[0]} | Secale | Secale with limits |\n" + "| --- " * 5 + "|")
    rows = []
    for name in names:
        stem = PROGRAMS / name
        commands = [["lua5.4", f"{stem}.lua"], [sys.executable, f"{stem}.py"]]
        lua, *others = best_of(runs, [*commands, [secale, f"{stem}.rye"], [secale, *LIMITS, f"{stem}.rye"]])
        if any(other.output != lua.output for other in others):
            sys.exit(f"{name}: the outputs differ")
        rows.append([other.seconds / lua.seconds for other in others])
        print_row(f"`{name}`", f"{lua.seconds:.3f} s", rows[-1])
    print_row("geometric mean", "", [statistics.geometric_mean(column) for column in zip(*rows)])


def compare_start_up(secale: str) -> None:
    lua, ours = best_of(500, [["lua5.4", "-e", "print(1)"], [secale, "-e", "print 1"]])
    print(f"\nStart-up: {ours.seconds * 1000:.2f} ms, Lua {lua.seconds * 1000:.2f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description="Times Secale beside Lua and Python.")
    parser.add_argument("--secale")
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("names", nargs="*", default=sorted(path.stem for path in PROGRAMS.glob("*.rye")))
    arguments = parser.parse_args()
    secale = arguments.secale or build_secale()
    compare(secale, arguments.names, arguments.runs)
    compare_start_up(secale)


if __name__ == "__main__":
    main()
