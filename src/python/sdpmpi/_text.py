"""A table as text, digit by digit over whole columns. Python's own formatting would outlast many a solve."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]
Characters = NDArray[np.uint8]  # a row for each place in the line; 0 is left out

LINES_AT_A_TIME = 20000
DIGITS = 18  # one more than a double needs, so that the rounding of a long double does not matter
LEAST_EXPONENT = -350
POWERS = (
    np.longdouble(10) ** np.arange(-LEAST_EXPONENT, LEAST_EXPONENT, -1)
    if np.finfo(np.longdouble).nmant > 60
    else None
)


def digits_of(numbers: NDArray[np.int64]) -> Characters:
    places = np.zeros((len(str(numbers.max())), len(numbers)), np.uint8)
    rest = numbers
    for place in places[::-1]:
        higher = rest // 10
        place[:] = (rest - 10 * higher + ord("0")) * (rest > 0)
        rest = higher
    places[-1, numbers == 0] = ord("0")
    return places


def mark(character: str, where: NDArray[np.bool_]) -> Characters:
    return (where * np.uint8(ord(character)))[np.newaxis]


def exact_digits_of(values: Table, powers: NDArray[np.longdouble]) -> list[Characters]:
    """A whole number is written as one, and any other as digits and an exponent."""
    sizes = np.abs(values)
    is_scaled = (sizes != np.rint(sizes)) | (sizes > 1e15)
    exponents = (np.floor(np.log10(np.where(is_scaled, sizes, 1))).astype(np.int64) + 1 - DIGITS) * is_scaled
    digits = (sizes * powers[exponents - LEAST_EXPONENT] + 0.5).astype(np.int64)
    tail = [mark("e", is_scaled), mark("-", exponents < 0), digits_of(np.abs(exponents)) * is_scaled]
    return [mark("-", values < 0), digits_of(digits), *tail]


def lines_of(table: Table) -> Iterator[str]:
    """All columns but the last hold indices."""
    for first in range(0, len(table), LINES_AT_A_TIME):
        lines = table[first : first + LINES_AT_A_TIME]
        if POWERS is None or not np.isfinite(lines).all():
            yield ("%d " * (table.shape[1] - 1) + "%.17g\n") * len(lines) % tuple(lines.ravel())
            continue
        always = np.ones(len(lines), dtype=bool)
        places = [
            part
            for column in lines.T[:-1]
            for part in (digits_of(column.astype(np.int64)), mark(" ", always))
        ]
        places += [*exact_digits_of(lines[:, -1], POWERS), mark("\n", always)]
        yield np.concatenate(places).T.tobytes().replace(b"\0", b"").decode()
