"""A matrix in a file of its own: Matrix Market, or rows of numbers."""

import io
import re
from pathlib import Path

import numpy as np

from rotorjax.errors import InputError
from rotorjax.files import read_text
from rotorjax.formats.csv.cells import NUMBER, filled_rows, has_decimal_commas, is_comment, number_in

MOST_ROWS = 2000


def read_matrix(path: Path) -> np.ndarray:
    text = read_text(path)
    return _market(path, text.lstrip()) if text.lstrip().startswith("%%MatrixMarket") else _rows(path, text)


def _market(path: Path, text: str) -> np.ndarray:
    import scipy.io

    try:
        if (rows := max(scipy.io.mminfo(io.BytesIO(text.encode()))[:2])) > MOST_ROWS:
            raise ValueError(f"it has {rows} rows, and the limit is {MOST_ROWS}")
        matrix = scipy.io.mmread(io.BytesIO(text.encode()), spmatrix=False)
    except ValueError as error:
        raise InputError(str(path), f"is not a matrix: {error}") from None
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)


def _has_numbers(line: str) -> bool:
    words = re.findall(r'[^\s;,|"]+', line.replace("−", "-"))
    return bool(words) and 2 * sum(bool(NUMBER.fullmatch(word)) for word in words) >= len(words)


def _rows(path: Path, text: str) -> np.ndarray:
    """Titles may stand above them, and are not read."""
    lines = text.split("\n")
    if (start := next((i for i, line in enumerate(lines) if _has_numbers(line)), None)) is None:
        raise InputError(str(path), "is not a matrix: it has no row of numbers")
    delimiter = next((each for each in ";\t|," if each in lines[start].strip()), " ")
    rows = [row for row in filled_rows(path, lines, start, delimiter) if not is_comment(row[1])]
    # A sheet's empty columns, or the spaces at the ends of a line.
    used = sorted({place for _, cells in rows for place, cell in enumerate(cells) if cell})
    if max(len(rows), len(used)) > MOST_ROWS:
        raise InputError(str(path), f"has {len(rows)} rows of {len(used)} numbers; the limit is {MOST_ROWS} of each")
    comma = has_decimal_commas(path, [cell for _, cells in rows for cell in cells], delimiter)
    return np.array(
        [
            [number_in(f"{path}, line {line}", "".join(cells[place : place + 1]), comma) for place in used]
            for line, cells in rows
        ]
    )
