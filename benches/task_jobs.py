#!/usr/bin/env python3
"""Measures waiting tasks, and round trips between two tasks beside Lua's coroutines and Python's asyncio.

usage: benches/task_jobs.py [SECALE]
"""

import sys

from measuring import ROOT, best_of, build_secale

TASKS = ROOT / "benches/tasks"


def main() -> None:
    secale = sys.argv[1] if len(sys.argv) > 1 else build_secale()
    (waiting,) = best_of(3, [[secale, f"{TASKS}/waiting.rye"]])
    print(f"{int(waiting.output):,} waiting tasks: {waiting.megabytes:.0f} MB, {waiting.seconds:.2f} s")
    for title, program, suffix in [("Secale", secale, "rye"), ("Lua", "lua5.4", "lua"), ("asyncio", sys.executable, "py")]:
        (run,) = best_of(3, [[program, f"{TASKS}/round_trips.{suffix}"]])
        print(f"a round trip, {title}: {run.seconds / int(run.output) * 1e6:.2f} µs")


if __name__ == "__main__":
    main()
