"""Families of small models whose solution is far from the size of their data. Each knows its optimum."""

import numpy as np
from models import Cone, Model


def model_of(constraints, a, b, c, optimum):
    """min c'x over free x, with Ax + b in the cones."""
    a, b, c = (np.array(part, float) for part in (a, b, c))
    return Model([Cone("F", len(c))], [Cone(*pair) for pair in constraints], a, b, c, 1, 0.0, optimum)


def parabola(slope, curvature):
    """min slope u + curvature t with u^2 <= t, as modelling layers write it."""
    return model_of(
        [("Q", 3)], [[0, 1], [0, 1], [2, 0]], [1, -1, 0], [slope, curvature], -(slope**2) / 4 / curvature
    )


def square(least):
    """min u^2 with u >= least."""
    return model_of(
        [("L+", 1), ("Q", 3)], [[1, 0], [0, 1], [0, 1], [2, 0]], [-least, 1, -1, 0], [0, 1], least**2
    )


def corner(small):
    """min t with [small, 1; 1, t] semidefinite."""
    return model_of([("R", 2)], [[0], [0], [1]], [small, 2**0.5, 0], [1], 1 / small)


def lyapunov(damping, coupling):
    """min tr P with A'P + PA + I <= 0, for a stable triangular A."""
    a = np.array([[-damping, coupling], [0, -damping]])
    basis = [np.array(p, float) for p in ([[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]])]
    flat = [[m[0, 0], m[0, 1] * 2**0.5, m[1, 1]] for p in basis for m in (-a.T @ p - p @ a, p)]
    optimum = 1 / damping + coupling**2 / 4 / damping**3
    return model_of(
        [("R", 2), ("R", 2)], np.reshape(flat, (3, 6)).T, [-1, 0, -1, 0, 0, 0], [1, 0, 1], optimum
    )


def unstable_plant(steps, growth):
    """min |x| with x_0 = 10, x_k+1 = growth x_k + u_k and |u_k| <= 1. The best that u can do is -1."""
    x, u = np.eye(2 * steps + 2)[1 : steps + 2], np.eye(2 * steps + 2)[steps + 2 :]
    t = np.eye(2 * steps + 2)[0]
    a = np.vstack([x[0], growth * x[:-1] + u - x[1:], u, -u, t, x])
    b = np.r_[-10, np.zeros(steps), np.ones(2 * steps), np.zeros(steps + 2)]
    rest = 1 / (growth - 1)
    optimum = np.linalg.norm(rest + (10 - rest) * growth ** np.arange(steps + 1))
    return model_of([("L=", steps + 1), ("L+", 2 * steps), ("Q", steps + 2)], a, b, t, optimum)


def doubling(steps):
    """min x_n with x_0 >= 1 and x_k+1 >= 2 x_k."""
    a = np.eye(steps + 1) - 2 * np.eye(steps + 1, k=-1)
    return model_of([("L+", steps + 1)], a, -np.eye(steps + 1)[0], np.eye(steps + 1)[-1], 2.0**steps)


def thin_wedge(angle):
    """min x with y >= x + 1 and y <= (1 + angle) x."""
    return model_of([("L+", 2)], [[-1, 1], [1 + angle, -1]], [-1, 0], [1, 0], 1 / (1 + angle - 1))


def boxed_ball(size):
    """min x_1 over the unit ball around (1, 1), in a box of that size."""
    a = np.vstack([np.eye(2), -np.eye(2), np.zeros(2), np.eye(2)])
    return model_of([("L+", 4), ("Q", 3)], a, [*[size] * 4, 1, -1, -1], [1, 0], 0.0)


def big_m(size):
    """min z - x with x <= size z, x <= 12 and 0 <= z <= 1."""
    return model_of(
        [("L+", 4)], [[-1, size], [-1, 0], [0, 1], [0, -1]], [0, 12, 0, 1], [-1, 1], 12 / size - 12
    )


def bounded_square(bound, shape):
    """max u with u^2 <= bound, and a looser bound on u that a point which ignores the square would meet."""
    root = 2**0.5
    cone, a, b = {
        "constant": (("Q", 3), [[0, 0], [0, 0], [2, 0]], [bound + 1, bound - 1, 0]),
        "mirrored": (("Q", 3), [[0, 0], [0.6, 0], [0, 0]], [0.3 * bound + 0.3, 0, 0.3 - 0.3 * bound]),
        "epigraph": (("Q", 3), [[0, 1], [0, 1], [2, 0]], [1, -1, 0]),
        "matrix": (("R", 2), [[0, 0], [root, 0], [0, 0]], [bound, 0, 1]),
        "arrow": (
            ("R", 3),
            [[0, 0], [0, 0], [0, 0], [2 * root, 0], [0, 0], [0, 0]],
            [bound + 1, root * (bound - 1), bound + 1, 0, 0, bound + 1],
        ),
    }[shape]
    bounds = [[-1, 0], [1, 0], [0, -1], [0, 1]], [3 * bound**0.5, 0, bound, 0]
    return model_of([("L+", 4), cone], [*bounds[0], *a], [*bounds[1], *b], [-1, 0], -(bound**0.5))
