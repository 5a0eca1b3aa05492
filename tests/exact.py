"""Problems with exact optima, and a judge of long solutions that works in fractions."""

from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np
from problems import Problem


def decimal_of(function, digits=1300):
    """The value of an expression in Decimals, as a fraction."""
    with localcontext() as context:
        context.prec = digits
        return Fraction(function(Decimal))


def whole_symmetric(rng, size, is_complex):
    if size < 0:
        return rng.integers(-3, 4, -size) * 1.0
    half = rng.integers(-3, 4, (size, size)) * (rng.random((size, size)) < 0.6) * 1.0
    half = half + 1j * rng.integers(-2, 3, (size, size)) if is_complex else half
    return half + half.conj().T


def complementary_pair(rng, size, is_complex):
    """Whole numbers whose product is 0: the columns of a Householder reflection are shared out."""
    n = abs(size)
    shares = rng.integers(1, 4, n) * (-1) ** np.arange(n)
    if size < 0:
        return np.maximum(shares, 0) * 1.0, np.maximum(-shares, 0) * 1.0
    v = rng.integers(1, 3, n) + (1j * rng.integers(-1, 2, n) if is_complex else 0.0)
    q = np.vdot(v, v).real * np.eye(n) - 2 * np.outer(v, v.conj())
    return tuple(q @ np.diag(np.maximum(sign * shares, 0)) @ q.conj().T for sign in (1, -1))


def planted(seed, sizes, m, complex_blocks=()):
    """All its numbers are whole, so doubles hold them and its optimum exactly."""
    rng = np.random.default_rng(seed)
    kinds = [(size, k in complex_blocks) for k, size in enumerate(sizes)]
    x, z = zip(*(complementary_pair(rng, *kind) for kind in kinds))
    a = [{k: whole_symmetric(rng, *kind) for k, kind in enumerate(kinds)} for _ in range(m)]
    a[0] = {k: np.eye(size) if size > 0 else np.ones(-size) for k, size in enumerate(sizes)}
    y = rng.integers(-3, 4, m)
    problem = Problem(list(sizes), [np.zeros_like(part) for part in z], a, np.zeros(m))
    problem.b = problem.apply(x)
    problem.c = [image - slack for image, slack in zip(problem.adjoint(y), z)]
    problem.optimum = float(problem.b @ y)
    return problem


def parts_of(word):
    """The real and the imaginary part of 1.5, 2j or 1e-3-2e+1j."""
    if not word.endswith("j"):
        return Fraction(word), Fraction(0)
    cuts = [i for i, c in enumerate(word) if i and c in "+-" and word[i - 1] != "e"]
    return (Fraction(word[: cuts[0]]), Fraction(word[cuts[0] : -1])) if cuts else (0, Fraction(word[:-1]))


def add_entry(block, i, j, value, weight=1):
    """A block is the real matrix [P, -Q; Q, P] of P + iQ."""
    n, (real, imaginary) = len(block) // 2, value
    places = {(i, j): real, (i + n, j + n): real, (i + n, j): imaginary, (i, j + n): -imaginary}
    for (row, column), number in (places | {place[::-1]: number for place, number in places.items()}).items():
        block[row, column] += weight * number


def is_definite(block):
    """Decimals are used, since fractions would grow with each pivot."""
    with localcontext() as context:
        context.prec = 50 + max((len(str(v.numerator)) for v in block.flat), default=0)
        rest = np.vectorize(lambda v: Decimal(v.numerator) / v.denominator, [object])(block)
        while len(rest) and rest[0, 0] > 0:
            rest = rest[1:, 1:] - np.outer(rest[1:, 0] / rest[0, 0], rest[0, 1:])
        return not len(rest)


def judge(problem_text, solution_text, outside=0):
    """The largest residual or gap of an SDPA file's solution, and its objective. It may be so far outside."""
    _, _, sizes, costs, *entries = (line.split() for line in problem_text.splitlines())
    first, *listed = (line.split() for line in solution_text.splitlines())
    weights = [Fraction(-1), *map(Fraction, first)]
    slack, y, image = ([np.full((2 * abs(int(n)),) * 2, Fraction(0)) for n in sizes] for _ in range(3))
    for side, block, i, j, word in listed:
        add_entry((slack if side == "1" else y)[int(block) - 1], int(i) - 1, int(j) - 1, parts_of(word))
    products = [Fraction(0)] * len(weights)
    for matrix, *place, word in entries:
        block, i, j = (int(index) - 1 for index in place)
        real, imaginary = value = parts_of(word)
        add_entry(image[block], i, j, value, weights[int(matrix)])
        own = real * y[block][i, j] + imaginary * y[block][i + len(y[block]) // 2, j]
        products[int(matrix)] += own if i == j else 2 * own
    assert all(
        is_definite(block + Fraction(outside) * np.eye(len(block), dtype=object)) for block in slack + y
    )
    costs = [Fraction(word) for word in costs]
    objective = sum(cost * weight for cost, weight in zip(costs, weights[1:]))
    largest = max((abs(part) for k, *_, word in entries if k == "0" for part in parts_of(word)), default=0)
    errors = [
        max(abs(p - cost) for p, cost in zip(products[1:], costs)) / (1 + max(map(abs, costs))),
        max(abs(left - right).max() for left, right in zip(image, slack)) / (1 + largest),
        abs(objective - products[0]) / (1 + abs(objective) + abs(products[0])),
    ]
    return max(errors), objective
