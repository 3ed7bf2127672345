"""Tables as spreadsheets and instruments save them."""

import csv
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from ccstream.core.errors import UsageError
from ccstream.support.text_files import read_text

_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(%|nm|[uµμ]m)?", re.I)
_MINUS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " "})
_JUDGED_BY = 200  # lines
# A spreadsheet's error in the first cell also begins with #, and must not hide its row.
_COMMENT = re.compile(r"\s*(//|#(?!N/A|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?))")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_rows(path: Path) -> list[Row]:
    """Those that hold anything, without comments or empty columns."""
    lines = read_text(path, "table", legacy=True).translate(_MINUS).split("\n")
    numbered = [(i, x) for i, x in enumerate(lines, 1) if not _COMMENT.match(x)]
    try:
        some = numbered[:_JUDGED_BY]
        rows = _split(
            numbered, max("\t;|, ", key=lambda separator: _score(_split(some, separator)))
        )
    except csv.Error as error:
        raise UsageError(f"it is no table ({error}); save it as CSV") from None
    used = sorted({i for row in filter(_is_data, rows) for i, cell in enumerate(row.cells) if cell})
    return [Row(x.line, [x.cells[i] if i < len(x.cells) else "" for i in used]) for x in rows]


def number(cell: str) -> float | None:
    """With a point or a comma before its decimals, and perhaps a unit."""
    if found := _NUMBER.fullmatch(cell):
        return float(found[1].replace(",", ".")) / (100 if found[2] == "%" else 1)
    return None


def numbers_of(row: Row, start: int = 0) -> list[float]:
    values = [number(cell) for cell in row.cells[start:]]
    for cell, value in zip(row.cells[start:], values, strict=True):
        if value is None or abs(value) > 1e30:
            raise UsageError(f"line {row.line} has {cell!r} where a number should be; correct it")
    return [value or 0.0 for value in values]


def _split(lines: list[tuple[int, str]], separator: str) -> list[Row]:
    rows = []
    for line, text in lines:
        text = text.replace("\t", " ").strip() if separator == " " else text
        (cells,) = list(csv.reader([text], delimiter=separator, skipinitialspace=True)) or [[]]
        if any(cells := [cell.strip().strip("'") for cell in cells]):
            rows.append(Row(line, cells))
    return rows


def _is_data(row: Row) -> bool:
    return sum(number(cell) is not None for cell in row.cells) >= 2


def _score(rows: list[Row]) -> tuple[int, float]:
    """The right separator makes many rows of one width, whose cells are mostly numbers."""
    data = [list(filter(None, row.cells)) for row in rows if _is_data(row)]
    cells = [cell for row in data for cell in row]
    share = sum(number(cell) is not None for cell in cells) / max(len(cells), 1)
    return max(Counter(map(len, data)).values(), default=0), share
