import sys

import openpyxl  # type: ignore[import-untyped]

sheet = openpyxl.load_workbook(sys.argv[1], read_only=True, data_only=True).worksheets[0]
header, *rows = sheet.iter_rows(values_only=True)
quantity = header.index("quantity")
print(len(rows), sum(row[quantity] for row in rows))
