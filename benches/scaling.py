#!/usr/bin/env python3
"""Times jobs at n and at 10 n, to show that their cost grows no faster than they do.

usage: benches/scaling.py [SECALE]

A figure is the least processor time of the whole process in five runs.
"""

import sys
import tempfile
from pathlib import Path

from measuring import best_of, build_secale

JOBS = [
    (
        "50 calls at each depth up to n",
        20_000,
        "k: 1  leaf: does { k }  f: fn { n } { loop 50 { leaf }  if n > 0 { f n - 1 } }  f N",
    ),
    (
        "the same, reading a word of the first call",
        20_000,
        "leaf: does { k }  f: fn { n } { loop 50 { leaf }  if n > 0 { f n - 1 } }  g: fn { k } { f N }  g 1",
    ),
    (
        "lookups in a context of n words",
        20_000,
        'names: map range 1 N { ::i word "w" ++ i }  c: context { set names names }  loop 20 { for names { <- c } }',
    ),
    ("`append!` through a word", 1_000_000, "xs: { }  loop N { ::i append! i 'xs }"),
    ("`append!` through a ref", 1_000_000, "xs: ref { }  loop N { ::i append! i xs }"),
    ("`change` on a dict of n keys", 50_000, 'd:: d{ }  loop 3 { loop N { ::i d:: change d "k" ++ i i } }'),
    ("a string of n parts", 1_000_000, 's:: ""  loop N { s:: s ++ "part" }'),
    ("`s:: s ++ a ++ b`", 200_000, 's:: ""  loop N { s:: s ++ "part" ++ "," }'),
    ("`s:: join [ s a ]`", 200_000, 's:: ""  loop N { s:: join [ s "part" ] }'),
    ("`fold` with `concat`", 200_000, "fold range 1 N { } fn { item so-far } { concat so-far item }"),
    ("`reduce` with `++`", 200_000, "reduce replicate N { [ 1 ] } 'so-far { ::item so-far ++ item }"),
    ("`t:: add-row t`", 100_000, 't:: table { "a" "b" } { }  loop N { ::i t:: add-row t [ i "x" ] }'),
    ("`t:: add-rows t`", 100_000, 't:: table { "a" } { }  loop N { ::i t:: add-rows t [ i i ] }'),
    (
        "`config/defaults` and `to-dict` of n words",
        10_000,
        'names: map range 1 N { ::i word "w" ++ i }  config/to-dict config/defaults { set names names }',
    ),
    ("indexing each character", 1_000_000, 's: join replicate N // 2 { "až" }  loop N { ::i s -> i }'),
    ("loading a file of n lines", 50_000, "LINES"),
    ("running n different blocks", 30_000, 'loop N { ::i do load "x:: " ++ i ++ " + 1" }'),
    (
        "n contexts beside 200,000 live ones",
        500_000,
        "alive: replicate 200000 { context { } }  make: does { c: context { a: 1 } }  loop N { make }",
    ),
    ("n contexts that all stay alive", 100_000, "replicate N { context { a: 1 } }"),
]


def write(path: Path, program: str, n: int) -> str:
    with path.open("w", encoding="utf-8") as file:
        if program == "LINES":
            file.writelines(f'x:: [ {line} "line {line}" {line} + 1 ]\n' for line in range(n))
        else:
            file.write(program.replace("N", str(n)))
    return str(path)


def main() -> None:
    secale = sys.argv[1] if len(sys.argv) > 1 else build_secale()
    print("| job | n | at n | at 10 n | ratio |\n" + "| --- " * 5 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for title, n, program in JOBS:
            files = [write(Path(folder) / f"{size}.rye", program, size) for size in (n, 10 * n)]
            small, large = best_of(5, [[secale, file] for file in files])
            cells = (f"{run.seconds * 1000:.0f} ms, {run.megabytes:.0f} MB |" for run in (small, large))
            print(f"| {title} | {n:,} |", *cells, f"{large.seconds / small.seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
