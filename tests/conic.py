"""min Re c'x with Ax = b and x in the cones, as arrays, with a planted optimum and a check of any answer."""

from dataclasses import dataclass, field

import numpy as np

MATRICES = ("semidefinite", "hermitian")
HEADS = {"second_order": 1, "rotated": 2}


def length_of(cone):
    return cone[1] ** 2 if cone[0] in MATRICES else cone[1]


def gaussian(rng, is_complex):
    """One number for each flag."""
    return rng.normal(size=np.shape(is_complex)) + 1j * is_complex * rng.normal(size=np.shape(is_complex))


def mixed(name, v):
    """Between a rotated cone and a plain one."""
    return np.r_[v[0] + v[1], v[0] - v[1], 2**0.5 * v[2:]] / 2**0.5 if name == "rotated" else v


def hermitian_part(order, v):
    matrix = v.reshape(order, order, order="F")
    return (matrix + matrix.conj().T) / 2


def project(cone, v):
    """Imaginary parts outside a norm are free."""
    name, order = cone
    if name in MATRICES:
        values, vectors = np.linalg.eigh(hermitian_part(order, v))
        return ((vectors * np.maximum(values, 0)) @ vectors.conj().T).ravel("F")
    if name not in HEADS:
        return v if name == "free" else np.maximum(v.real, 0) + 1j * v.imag
    free = 1j * v.imag * (np.arange(order) < HEADS[name])
    u = mixed(name, v - free)
    head, norm = u[0].real, np.linalg.norm(u[1:])
    if norm > head:
        u = max(0, head + norm) / 2 * np.r_[1, u[1:] / (norm or 1)]
    return mixed(name, u) + free


@dataclass
class Conic:
    cones: list
    x_is_complex: np.ndarray
    y_is_complex: np.ndarray
    a: np.ndarray = field(init=False)
    b: np.ndarray = field(init=False)
    c: np.ndarray = field(init=False)
    optimum: float = field(init=False)

    def each_block(self, function, v):
        ends = np.cumsum([length_of(cone) for cone in self.cones])
        return np.concatenate([function(*pair) for pair in zip(self.cones, np.split(v, ends[:-1]))])

    def seen_part(self, v):
        """What an inner product with any x sees."""
        v = np.where(self.x_is_complex, v, v.real)
        return self.each_block(
            lambda cone, u: hermitian_part(cone[1], u).ravel("F") if cone[0] in MATRICES else u, v
        )

    def apply(self, x):
        return np.where(self.y_is_complex, self.a @ x, (self.a @ x).real)

    def assert_optimal(self, x, y, z):
        assert np.allclose(self.apply(x), self.b, atol=1e-5)
        assert np.allclose(self.seen_part(self.c - self.a.conj().T @ y), z, atol=1e-5)
        assert np.allclose(self.each_block(project, self.seen_part(x)), x, atol=1e-6)
        assert np.allclose(self.each_block(project, -z), 0, atol=1e-6)
        assert not y.imag[~self.y_is_complex].any()
        assert np.allclose([np.vdot(self.c, x).real, np.vdot(self.b, y).real], self.optimum, atol=1e-5)


def planted(seed, cones, equations, complex_share=0.0):
    """No matrix of the data is symmetric. The share is that of the complex scalars and equations."""
    rng = np.random.default_rng(seed)
    flags = [
        np.full(length_of(cone), cone[0] == "hermitian")
        if cone[0] in MATRICES
        else rng.random(cone[1]) < complex_share
        for cone in cones
    ]
    problem = Conic(cones, np.concatenate(flags), rng.random(equations) < complex_share)
    v = problem.seen_part(gaussian(rng, problem.x_is_complex))
    x, y = problem.each_block(project, v), gaussian(rng, problem.y_is_complex)
    problem.a = gaussian(rng, problem.x_is_complex | problem.y_is_complex[:, None])
    problem.a *= rng.random(problem.a.shape) < 0.6
    problem.b = problem.apply(x)
    problem.c = problem.a.conj().T @ y + x - v
    problem.c = np.where(problem.x_is_complex, problem.c, problem.c.real)
    problem.optimum = np.vdot(problem.b, y).real
    problem.a, problem.b, problem.c = (
        part if part.imag.any() else part.real for part in (problem.a, problem.b, problem.c)
    )
    return problem
