#!/usr/bin/env python3
"""Commits a second in a persistent context beside plain SQLite's, and one change in a small and a large store.

usage: benches/storage.py [SECALE]

Plain SQLite updates one row for each commit, with the same durability as a store: a write-ahead log that is synced at
checkpoints. The files are in the temporary folder, which `TMPDIR` moves. A figure is the best of three runs. It is the
time on the clock, since a commit may wait for the disk, and leaves out the opening.
"""

import sqlite3
import sys
import tempfile
import time
from pathlib import Path

from measuring import build_secale, measure

COMMITS = 20_000
RUNS = 3
SIZES = [10, 100_000]
SETUP = ["pragma journal_mode = wal", "pragma synchronous = normal", "create table t (name text primary key, n int)"]
INSERT = "insert into t values ('n', 0)"
UPDATE = "update t set n = n + 1 where name = 'n'"

# As many words as the size in the store itself, and as many contexts in a nested one.
FILL = r"""
names: map range 1 SIZE { ::i word "w" ++ i }
contexts/atomically store {
    n: 0
    set names names
    people: context { for names { ::name set [ context { age: 1 } ] [ name ] } }
}
"""
CHANGES = [
    ("`inc!`", r"do\inside store { loop COMMITS { inc! 'n } }"),
    ("replacing a nested context", r"do\inside store/people { loop COMMITS { w1:: context { age: 2 } } }"),
    ("`atomically`", "loop COMMITS { contexts/atomically store { n:: n + 1 } }"),
]


def run(secale: str, folder: Path, before: str, timed: str) -> float:
    """The seconds that `timed` takes."""
    script = folder / "job.rye"
    code = f"{before}\nstart: unix-micro? now\n{timed}\nprint ( unix-micro? now ) - start"
    script.write_text(code.replace("COMMITS", str(COMMITS)))
    return int(measure([secale, str(script)]).output) / 1e6


def store_in(folder: Path) -> str:
    return f'store: persistent-context "{folder}/store.db"'


def commits_to_store(secale: str, folder: Path) -> float:
    return run(secale, folder, store_in(folder) + r" do\inside store { n: 0 }", CHANGES[0][1])


def commits_by_sql(secale: str, folder: Path) -> float:
    setup = "".join(f' db .Exec "{sql}"' for sql in [*SETUP, INSERT])
    return run(secale, folder, f"db: Open sqlite://{folder}/plain.db {setup}", f'loop COMMITS {{ db .Exec "{UPDATE}" }}')


def commits_from_python(_: str, folder: Path) -> float:
    database = sqlite3.connect(folder / "python.db", isolation_level=None)
    for sql in [*SETUP, INSERT]:
        database.execute(sql)
    start = time.perf_counter()
    for _round in range(COMMITS):
        database.execute(UPDATE)
    seconds = time.perf_counter() - start
    database.close()
    return seconds


def main() -> None:
    secale = sys.argv[1] if len(sys.argv) > 1 else build_secale()
    print("| one commit for each change | commits a second |\n| --- | --- |")
    for name, job in [
        ("`inc!` in a store", commits_to_store),
        ("SQLite's `update`, from Secale", commits_by_sql),
        ("SQLite's `update`, from Python", commits_from_python),
    ]:
        seconds = []
        for _ in range(RUNS):
            with tempfile.TemporaryDirectory() as temporary:
                seconds.append(job(secale, Path(temporary)))
        print(f"| {name} | {COMMITS / min(seconds):,.0f} |")

    print(f"\n| words, and nested contexts | opening | {' | '.join(name for name, _ in CHANGES)} |")
    print("| --- " * (2 + len(CHANGES)) + "|")
    for size in SIZES:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            run(secale, folder, store_in(folder), FILL.replace("SIZE", str(size)))
            opening = min(run(secale, folder, "", store_in(folder)) for _ in range(RUNS))
            each = [min(run(secale, folder, store_in(folder), code) for _ in range(RUNS)) for _, code in CHANGES]
        print(f"| {size:,} | {opening * 1e3:.1f} ms | {' | '.join(f'{it / COMMITS * 1e6:.1f} µs' for it in each)} |")


if __name__ == "__main__":
    main()
