"""Reads a workbook and walks XML side by side with Python, and multiplies matrices.

Run it with a Python that has openpyxl. An argument names a binary to use in place of a new release build.
"""

import sys
import tempfile
from pathlib import Path

from measuring import ROOT, best_of, build_secale, measure

JOBS = ROOT / "benches/documents"
PRODUCTS = 100


def write_xml(path: Path, megabytes: int) -> None:
    trees = "".join(
        f'<tree id="{n}"><sort>pear &amp; quince {n % 9}</sort><age>{n % 80}</age><row>north</row></tree>\n'
        for n in range(1000)
    )
    with path.open("w") as file:
        file.write("<orchard>\n")
        for _ in range(megabytes * 1_000_000 // len(trees) + 1):
            file.write(trees)
        file.write("</orchard>\n")


def compare(title: str, secale: str, job: str, data: Path) -> None:
    commands = [[secale, str(JOBS / f"{job}.rye"), str(data)], [sys.executable, str(JOBS / f"{job}.py"), str(data)]]
    ours, theirs = best_of(2, commands)
    if ours.output.split() != theirs.output.split():
        sys.exit(f"{title}: the results differ: {ours.output!r} and {theirs.output!r}")
    print(
        f"{title}: Secale {ours.seconds:.2f} s, {ours.megabytes:.0f} MB;"
        f" Python {theirs.seconds:.2f} s, {theirs.megabytes:.0f} MB; {theirs.seconds / ours.seconds:.1f} times as fast"
    )


def main() -> None:
    secale = sys.argv[1] if len(sys.argv) > 1 else build_secale()
    with tempfile.TemporaryDirectory() as folder:
        sheet, xml = Path(folder, "sales.xlsx"), Path(folder, "orchard.xml")
        measure([sys.executable, str(JOBS / "make_sheet.py"), str(sheet)])
        compare("a sheet of 100,000 rows", secale, "read_sheet", sheet)
        for megabytes in (10, 100):
            write_xml(xml, megabytes)
            compare(f"{megabytes} MB of XML", secale, "walk_xml", xml)
    one, more = best_of(2, [[secale, str(JOBS / "multiply.rye"), str(count)] for count in (1, 1 + PRODUCTS)])
    seconds = (more.seconds - one.seconds) / PRODUCTS
    print(f"a product of two 500 x 500 matrices: {seconds * 1000:.1f} ms, {2 * 500**3 / seconds / 1e9:.0f} GFLOPS")


if __name__ == "__main__":
    main()
