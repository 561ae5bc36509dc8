"""Loads a CSV file, types its columns, filters and groups."""

import csv
import gc
import sys
from typing import Any

# The collector would only scan the growing list again and again.
gc.disable()
with open(sys.argv[1], newline="", encoding="utf-8") as file:
    reader = csv.reader(file)
    next(reader)
    rows: list[list[Any]] = list(reader)
for row in rows:
    row[0], row[3], row[4] = int(row[0]), int(row[3]), float(row[4])
groups: dict[str, list[float]] = {}
for row in [row for row in rows if row[3] > 5]:
    group = groups.setdefault(row[1], [0, 0.0])
    group[0] += 1
    group[1] += row[4]
for region, (count, total) in groups.items():
    print(f"{region} {count} {total:.6f} ")
