#!/usr/bin/env python3
"""Times each program in a folder beside its twins in Lua and Python, and prints the table.

usage: benches/compare.py [--secale PATH] [--runs N] [--folder programs|idioms|small] [NAME ...]

It builds the release binary unless one is given, and needs `lua5.4` and `luajit`. A figure is the least processor time
of the whole process in N runs, over Lua's. All the twins of a program must print the same.
"""

import argparse
import statistics
import subprocess
import sys
from pathlib import Path

from measuring import best_of, build_secale

# High enough that none is reached.
LIMITS = ["--max-ops", "9000000000000", "--max-memory", "2G", "--timeout", "60m", "--max-depth", "100000"]
TITLES = ["LuaJIT", f"CPython {sys.version.split()[0]}", "Secale", "Secale with limits"]


def print_row(name: str, lua: str, ratios: dict[str, float]) -> None:
    print(f"| {name} | {lua} |", *(f"{ratios[title]:.2f} |" if title in ratios else "|" for title in TITLES), flush=True)


def rivals(secale: str, stem: Path) -> dict[str, list[str]]:
    lua, python, rye = (str(stem.with_suffix(suffix)) for suffix in (".lua", ".py", ".rye"))
    commands = dict(zip(TITLES, [["luajit", lua], [sys.executable, python], [secale, rye], [secale, *LIMITS, rye]]))
    # LuaJIT reads an older Lua.
    if subprocess.run(["luajit", lua], capture_output=True, check=False).returncode != 0:
        del commands[TITLES[0]]
    if not Path(python).exists():
        del commands[TITLES[1]]
    return commands


def compare(secale: str, stems: list[Path], runs: int) -> None:
    print("| program | Lua 5.4 |", *(f"{title} |" for title in TITLES))
    print("| --- " * (2 + len(TITLES)) + "|")
    rows = []
    for stem in stems:
        commands = rivals(secale, stem)
        lua, *others = best_of(runs, [["lua5.4", f"{stem}.lua"], *commands.values()])
        results = dict(zip(commands, others))
        # LuaJIT has no integers, and so prints large numbers in its own way.
        if any(result.output != lua.output for title, result in results.items() if title != "LuaJIT"):
            sys.exit(f"{stem.name}: the outputs differ")
        rows.append({title: result.seconds / lua.seconds for title, result in results.items()})
        print_row(f"`{stem.name}`", f"{lua.seconds:.3f} s", rows[-1])
    columns = {title: [row[title] for row in rows if title in row] for title in TITLES}
    print_row("geometric mean", "", {title: statistics.geometric_mean(column) for title, column in columns.items() if column})


def compare_start_up(secale: str) -> None:
    lua, ours = best_of(500, [["lua5.4", "-e", "print(1)"], [secale, "-e", "print 1"]])
    print(f"\nStart-up: {ours.seconds * 1000:.2f} ms, Lua {lua.seconds * 1000:.2f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description="Times Secale beside Lua and Python.")
    parser.add_argument("--secale")
    parser.add_argument("--runs", type=int, default=7)
    parser.add_argument("--folder", choices=["programs", "idioms", "small"], default="programs")
    parser.add_argument("names", nargs="*")
    arguments = parser.parse_args()
    folder = Path(__file__).parent / arguments.folder
    names = arguments.names or sorted(path.stem for path in folder.glob("*.rye"))
    secale = arguments.secale or build_secale()
    compare(secale, [folder / name for name in names], arguments.runs)
    compare_start_up(secale)


if __name__ == "__main__":
    main()
