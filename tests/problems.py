"""Problems with known answers, in CSDP's convention: max <C,X>, <A_i,X> = b_i; min b'y, A'y - C = Z.

A block is a symmetric matrix, or a vector if it is diagonal.
"""

import itertools
from dataclasses import dataclass

import numpy as np


@dataclass
class Problem:
    sizes: list  # negative for a diagonal block
    c: list
    a: list  # for each constraint, a dict from block number to its part
    b: np.ndarray
    optimum: float | None = None

    def apply(self, x):
        return np.array([sum(inner(part, x[k]) for k, part in row.items()) for row in self.a], dtype=float)

    def adjoint(self, y):
        total = [np.zeros_like(part) for part in self.c]
        for weight, row in zip(y, self.a):
            for k, part in row.items():
                total[k] = total[k] + weight * part
        return total

    def entries(self):
        for matrix, row in enumerate([dict(enumerate(self.c)), *self.a]):
            for k, part in row.items():
                places = np.nonzero(part if part.ndim == 1 else np.triu(part))
                for place in zip(*places):
                    yield matrix, k + 1, place[0] + 1, place[-1] + 1, part[place].item()

    def text(self):
        header = [
            len(self.b),
            len(self.sizes),
            " ".join(map(str, self.sizes)),
            " ".join(map(repr, self.b.tolist())),
        ]
        body = (" ".join(map(str, entry)).replace("(", "").replace(")", "") for entry in self.entries())
        return "\n".join([*map(str, header), *body]) + "\n"


def inner(a, b):
    return float(np.vdot(a, b).real)


def zeros(size):
    return np.zeros(-size if size < 0 else (size, size))


def random_part(rng, size, density=1.0):
    part = rng.standard_normal(zeros(size).shape) * (rng.random(zeros(size).shape) < density)
    return part if size < 0 else np.triu(part) + np.triu(part, 1).T


def with_eigenvalues(rng, size, *spectra):
    """Elements with the same random eigenvectors."""
    if size < 0:
        return spectra
    q = np.linalg.qr(rng.standard_normal((size, size)))[0]
    return [((q * s) @ q.T + q @ (q * s).T) / 2 for s in spectra]


def around(rng, sizes, a):
    """The problem with these constraints for which a random complementary pair is optimal."""
    x, z = [], []
    for size in sizes:
        values = rng.uniform(0.5, 2, abs(size))
        primal = rng.permutation(abs(size)) < (abs(size) + 1) // 2
        pair = with_eigenvalues(rng, size, values * primal, values * ~primal)
        x.append(pair[0])
        z.append(pair[1])
    problem = Problem(sizes, [zeros(size) for size in sizes], a, np.zeros(0))
    y = rng.standard_normal(len(a))
    problem.b = problem.apply(x)
    problem.c = [image - slack for image, slack in zip(problem.adjoint(y), z)]
    problem.optimum = float(problem.b @ y)
    return problem


def identity(size):
    return np.ones(-size) if size < 0 else np.eye(size)


def planted(seed, sizes, m, density=0.5):
    """The first constraint fixes the trace, which gives the dual an interior."""
    rng = np.random.default_rng(seed)
    a = [{k: identity(size) for k, size in enumerate(sizes)}]
    a += [{k: random_part(rng, size, density) for k, size in enumerate(sizes)} for _ in range(m - 1)]
    return around(rng, sizes, a)


def chain(seed, blocks, order=4):
    """Each block has a trace constraint, and shares two more with the next."""
    rng = np.random.default_rng(seed)
    a = [{k: np.eye(order)} for k in range(blocks)]
    for k in list(range(blocks - 1)) * 2:
        a.append({k: random_part(rng, order), k + 1: random_part(rng, order)})
    return around(rng, [order] * blocks, a)


def without_x(seed, sizes, m):
    """Some y has A'y definite and b'y < 0."""
    rng = np.random.default_rng(seed)
    problem = planted(seed, sizes, m)
    y = rng.standard_normal(m - 1)
    rest = Problem(sizes, problem.c, problem.a[1:], problem.b[1:]).adjoint(y)
    problem.a[0] = {k: identity(size) - rest[k] for k, size in enumerate(sizes)}
    problem.b[0] = -1 - problem.b[1:] @ y
    problem.optimum = None
    return problem


def without_y(seed, sizes, m):
    """The identity has AX = 0 and <C,X> > 0."""
    problem = planted(seed, sizes, m + 1)
    e = problem.a[0]
    order = sum(abs(size) for size in sizes)
    traces = problem.apply(list(e.values()))
    a = [{k: row[k] - trace / order * e[k] for k in e} for row, trace in zip(problem.a[1:], traces[1:])]
    shift = 1 - sum(inner(part, e[k]) for k, part in enumerate(problem.c)) / order
    return Problem(sizes, [part + shift * e[k] for k, part in enumerate(problem.c)], a, problem.b[1:])


def unit(order, i, j):
    part = np.zeros((order, order))
    part[i, j] = part[j, i] = 1
    return part


def lovasz(order, edges, value):
    a = [{0: np.eye(order)}] + [{0: unit(order, i, j)} for i, j in edges]
    return Problem([order], [np.ones((order, order))], a, np.eye(len(a))[0], value)


def odd_cycle(order):
    cosine = np.cos(np.pi / order)
    return lovasz(order, [(i, (i + 1) % order) for i in range(order)], order * cosine / (1 + cosine))


def paley(prime):
    squares = {i * i % prime for i in range(prime)}
    edges = [(i, j) for i, j in itertools.combinations(range(prime), 2) if j - i in squares]
    return lovasz(prime, edges, prime**0.5)


def cycle_cut(order):
    """The max-cut relaxation of an odd cycle."""
    laplacian = 2 * np.eye(order) - sum(unit(order, i, (i + 1) % order) for i in range(order))
    a = [{0: unit(order, i, i)} for i in range(order)]
    return Problem([order], [laplacian / 4], a, np.ones(order), order * (1 + np.cos(np.pi / order)) / 2)


def on_a_face(seed):
    """Feasible, but every feasible X has the vector of ones in its kernel."""
    problem = planted(seed, [4, -2], 5)
    problem.a[1] = {0: np.ones((4, 4))}
    problem.b = problem.apply([np.eye(4) - 0.25, np.ones(2)])
    problem.optimum = None
    return problem
