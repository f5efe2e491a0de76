"""Writing CSV that a spreadsheet shows as it is: no text cell runs as a formula."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

_FORMULA = re.compile(r"\s*[-=+@]|[\t\r\n]")
_NUMBER_OR_DATE = re.compile(r"\d[\d\W]*([eE]\d+)?")


def _is_formula(text: str) -> bool:
    # Some spreadsheets take the full-width signs too.
    return bool(_FORMULA.match(unicodedata.normalize("NFKC", text)))


def path_cell(path: str) -> str:
    """The same path, spelt so that a spreadsheet neither runs it nor turns 007 into 7."""
    changes = _is_formula(path) or _NUMBER_OR_DATE.fullmatch(path) or path.startswith(("'", " "))
    return f"./{path}" if changes else path


def _cell(column: str, value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    if column in ("path", "output"):
        return path_cell(value)
    return f"'{value}" if _is_formula(value) else value


def write_sheet(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write `rows` straight to `path`; a missing value or None is an empty cell."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([_cell(name, row.get(name)) for name in columns] for row in rows)
