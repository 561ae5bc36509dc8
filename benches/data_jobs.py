#!/usr/bin/env python3
"""Times Secale and CPython on the same data jobs, side by side.

usage: benches/data_jobs.py [SECALE]

The data is generated with a fixed seed in a temporary folder. A time is the processor time of the whole
process in the best of nine runs, and memory is its peak resident size. The two programs of a job must print the same.
"""

import json
import random
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

from measuring import best_of, build_secale, measure

PROGRAMS = Path(__file__).parent / "data"
RUNS = 9
CSV_ROWS = 1_000_000
JSON_BYTES = 50_000_000
REGIONS = ["North", "South", "East", "West", "Centre", "Coast", "Hills", "Islands"]


def write_csv(file: TextIO, rng: random.Random) -> None:
    file.write("id,region,customer,units,price\n")
    for row in range(CSV_ROWS):
        customer = f"customer {rng.randrange(200_000)}"
        file.write(f"{row},{rng.choice(REGIONS)},{customer},{rng.randrange(1, 20)},{rng.uniform(1, 500):.2f}\n")


def record(rng: random.Random) -> object:
    return {
        "id": rng.randrange(10**9),
        "name": f"customer {rng.randrange(10**6)}",
        "active": rng.random() < 0.5,
        "score": round(rng.uniform(0, 100), 3),
        "tags": rng.sample(REGIONS, 3),
        "address": {"city": rng.choice(REGIONS), "zip": f"{rng.randrange(10**5):05}"},
    }


def wide_record(rng: random.Random) -> object:
    return {f"field_{key}": rng.randrange(10**4) if key % 2 else f"v{rng.randrange(10**6)}" for key in range(20)}


def json_writer(item: Callable[[random.Random], object]) -> Callable[[TextIO, random.Random], None]:
    def write(file: TextIO, rng: random.Random) -> None:
        written = file.write("[" + json.dumps(item(rng)))
        while written < JSON_BYTES:
            written += file.write(",\n" + json.dumps(item(rng)))
        file.write("]")

    return write


def compare(secale: str, folder: Path) -> None:
    jobs = [
        ("CSV, 1,000,000 rows", "csv_groups", write_csv),
        ("JSON, 50 MB, nested records", "parse_json", json_writer(record)),
        ("JSON, 50 MB, 20 keys a record", "parse_json", json_writer(wide_record)),
    ]
    print(f"| job | Secale | CPython {sys.version.split()[0]} |\n| --- | --- | --- |")
    for title, program, write in jobs:
        data = folder / "data"
        with data.open("w", encoding="utf-8") as file:
            write(file, random.Random(1))
        stem = PROGRAMS / program
        ours, theirs = best_of(RUNS, [[secale, f"{stem}.rye", str(data)], [sys.executable, f"{stem}.py", str(data)]])
        if ours.output != theirs.output:
            sys.exit(f"{title}: the outputs differ\n{ours.output}\n{theirs.output}")
        print(f"| {title} |", *(f"{best.seconds:.2f} s, {best.megabytes:.0f} MB |" for best in (ours, theirs)))


def show_scaling(secale: str) -> None:
    print("\n| rows | `inner-join` | `group-by` |\n| --- | --- | --- |")
    for rows in (30_000, 300_000, 3_000_000):
        runs = [map(int, measure([secale, str(PROGRAMS / "scaling.rye"), str(rows)]).output.split()) for _ in range(RUNS)]
        print(f"| {rows:,} |", *(f"{min(times)} ms |" for times in zip(*runs)))


def main() -> None:
    secale = sys.argv[1] if len(sys.argv) > 1 else build_secale()
    with tempfile.TemporaryDirectory() as folder:
        compare(secale, Path(folder))
    show_scaling(secale)


if __name__ == "__main__":
    main()
