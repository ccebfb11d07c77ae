"""A matrix in a file of its own: Matrix Market, or rows of numbers."""

import io
import re
from pathlib import Path

import numpy as np

from rotorjax.errors import InputError
from rotorjax.files import read_text
from rotorjax.formats.csv.cells import NUMBER, cell_at, filled_rows, has_decimal_commas, is_comment, number_in

# The most rows, and the most columns. A matrix is held dense, and each of its entries is one of the model's numbers.
MOST_ROWS = 2000


def read_matrix(path: Path) -> np.ndarray:
    """Returns the dense matrix in a file. Its numbers are taken as SI."""
    text = read_text(path)
    return (
        _matrix_market(path, text.lstrip())
        if text.lstrip().startswith("%%MatrixMarket")
        else _rows_of_numbers(path, text)
    )


def _matrix_market(path: Path, text: str) -> np.ndarray:
    import scipy.io

    try:
        if (rows := max(scipy.io.mminfo(io.BytesIO(text.encode()))[:2])) > MOST_ROWS:
            raise ValueError(f"it has {rows} rows, and the limit is {MOST_ROWS}")
        matrix = scipy.io.mmread(io.BytesIO(text.encode()), spmatrix=False)
    except ValueError as error:
        raise InputError(str(path), f"is not a matrix: {error}") from None
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix)


def _has_numbers(line: str) -> bool:
    """Returns whether at least half of a line's words are numbers."""
    words = re.findall(r'[^\s;,|"]+', line.replace("−", "-"))
    return bool(words) and 2 * sum(bool(NUMBER.fullmatch(word)) for word in words) >= len(words)


def _rows_of_numbers(path: Path, text: str) -> np.ndarray:
    """Returns the matrix in rows of numbers, with any usual delimiter. Titles above them are passed over."""
    lines = text.split("\n")
    if (start := next((index for index, line in enumerate(lines) if _has_numbers(line)), None)) is None:
        raise InputError(str(path), "is not a matrix: it has no row of numbers")
    delimiter = next((mark for mark in ";\t|," if mark in lines[start].strip()), " ")
    rows = [row for row in filled_rows(path, lines, start, delimiter) if not is_comment(row[1])]
    # A sheet's empty columns, or the spaces at the ends of a line, give columns with nothing in them.
    used_columns = sorted({column for _, cells in rows for column, cell in enumerate(cells) if cell})
    if max(len(rows), len(used_columns)) > MOST_ROWS:
        raise InputError(
            str(path), f"has {len(rows)} rows of {len(used_columns)} numbers; the limit is {MOST_ROWS} of each"
        )
    decimal_commas = has_decimal_commas(path, [cell for _, cells in rows for cell in cells], delimiter)
    return np.array(
        [
            [number_in(f"{path}, line {line}", cell_at(cells, column), decimal_commas) for column in used_columns]
            for line, cells in rows
        ]
    )
