import sys
from datetime import date, timedelta

import openpyxl  # type: ignore[import-untyped]

workbook = openpyxl.Workbook(write_only=True)
sheet = workbook.create_sheet()
sheet.append(["id", "shop", "item", "quantity", "price", "day"])
for row in range(100_000):
    day = date(2030, 1, 1) + timedelta(row % 365)
    sheet.append([row, f"shop {row % 50}", f"item {row}", row % 17, row % 1000 / 8, day])
workbook.save(sys.argv[1])
