#!/usr/bin/env python3
"""Times CVXPY models of thirteen kinds through sdpmpi, Clarabel and SCS. Two have shaped a rule.

    cvxpy_models.py [NAME...]      needs cvxpy and the sdpmpi package

Each solver is asked for 1e-7, on one process, and CVXPY's compilation is not timed. The ratio is our
time over that of the quicker peer that ends optimal, with 0.05 s added to both.
"""

import math
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
import sdpmpi

Random = np.random.Generator
MOST_SECONDS = 20.0
GRACE_SECONDS = 0.05


def incidence(rng: Random, nodes: int, edges: int) -> Any:
    """Of a ring with chords between nearby nodes."""
    tails = np.arange(edges) % nodes
    heads = (tails + np.where(np.arange(edges) < nodes, 1, rng.integers(2, 30, edges))) % nodes
    arcs = np.tile(np.arange(edges), 2)
    return sp.csr_matrix((np.repeat([1.0, -1.0], edges), (np.concatenate([tails, heads]), arcs)))


def network_flow(rng: Random) -> Any:
    arcs = incidence(rng, 4000, 16000)
    flow, capacity = cp.Variable(16000), rng.uniform(1, 3, 16000)
    balance = arcs @ flow == arcs @ (capacity * rng.random(16000))
    return cp.Problem(cp.Minimize(rng.random(16000) @ flow), [balance, flow >= 0, flow <= capacity])


def support_vectors(rng: Random) -> Any:
    points = rng.normal(size=(4000, 80))
    labels = np.sign(points @ rng.normal(size=80) + 3 * rng.normal(size=4000))
    weights, offset = cp.Variable(80), cp.Variable()
    loss = cp.sum(cp.pos(1 - cp.multiply(labels, points @ weights + offset)))
    return cp.Problem(cp.Minimize(loss + cp.sum_squares(weights)))


def huber_fit(rng: Random) -> Any:
    features, weights = rng.normal(size=(2500, 60)), cp.Variable(60)
    seen = features @ rng.normal(size=60) + rng.standard_t(2, 2500)
    return cp.Problem(cp.Minimize(cp.sum(cp.huber(features @ weights - seen))))


def predictive_control(rng: Random) -> Any:
    dynamics = 0.99 * np.linalg.qr(rng.normal(size=(30, 30)))[0]
    states, inputs = cp.Variable((30, 201)), cp.Variable((8, 200))
    moves = states[:, 1:] == dynamics @ states[:, :-1] + rng.normal(size=(30, 8)) @ inputs
    limits = [states[:, 0] == 10 * rng.normal(size=30), cp.abs(inputs) <= 0.2]
    return cp.Problem(cp.Minimize(cp.sum_squares(states) + cp.sum_squares(inputs)), [moves, *limits])


def filter_design(rng: Random) -> Any:
    angles = np.linspace(0, np.pi, 1500)
    waves = np.exp(-1j * np.outer(angles, np.arange(100)))
    wanted = np.exp(-20.5j * angles) / (1 + np.exp(40 * (angles - rng.uniform(1, 2))))
    taps = cp.Variable(100)
    misses = cp.vstack([waves.real @ taps - wanted.real, waves.imag @ taps - wanted.imag])
    return cp.Problem(cp.Minimize(cp.max(cp.norm(misses, 2, axis=0))))


def facility_placement(rng: Random) -> Any:
    places = cp.Variable((3000, 2))
    lengths = cp.norm(incidence(rng, 3000, 9000).T @ places, 2, axis=1)
    return cp.Problem(cp.Minimize(rng.random(9000) @ lengths), [places[::10] == rng.normal(size=(300, 2))])


def fastest_mixing(rng: Random) -> Any:
    arcs, weights = incidence(rng, 70, 280).toarray(), cp.Variable(280, nonneg=True)
    chain = np.eye(70) - arcs @ cp.diag(weights) @ arcs.T
    return cp.Problem(cp.Minimize(cp.sigma_max(chain - 1 / 70)), [np.abs(arcs) @ weights <= 1])


def sparse_components(rng: Random) -> Any:
    samples, x = rng.normal(size=(100, 50)), cp.Variable((50, 50), symmetric=True)
    limits = [x >> 0, cp.trace(x) == 1, cp.sum(cp.abs(x)) <= 6]
    return cp.Problem(cp.Maximize(cp.trace(np.cov(samples.T) @ x)), limits)


def state_discrimination(rng: Random) -> Any:
    roots = rng.normal(size=(6, 24, 24)) + 1j * rng.normal(size=(6, 24, 24))
    effects = [cp.Variable((24, 24), hermitian=True) for _ in roots]
    chances = [cp.real(cp.trace(r @ r.conj().T @ e)) / np.vdot(r, r).real for r, e in zip(roots, effects)]
    return cp.Problem(cp.Maximize(sum(chances)), [sum(effects) == np.eye(24), *(e >> 0 for e in effects)])


def bounded_gain(rng: Random) -> Any:
    a = rng.normal(size=(30, 30)) - 7 * np.eye(30)
    b, c = rng.normal(size=(30, 4)), rng.normal(size=(3, 30))
    p, square = cp.Variable((30, 30), symmetric=True), cp.Variable()
    lemma = cp.bmat([[a.T @ p + p @ a + c.T @ c, p @ b], [b.T @ p, -square * np.eye(4)]])
    return cp.Problem(cp.Minimize(square), [p >> 0, lemma << 0])


def phase_retrieval(rng: Random) -> Any:
    probes = rng.normal(size=(160, 32)) + 1j * rng.normal(size=(160, 32))
    signal, x = rng.normal(size=32) + 1j * rng.normal(size=32), cp.Variable((32, 32), hermitian=True)
    seen = [cp.real(cp.trace(np.outer(a, a.conj()) @ x)) == abs(np.vdot(a, signal)) ** 2 for a in probes]
    return cp.Problem(cp.Minimize(cp.real(cp.trace(x))), [x >> 0, *seen])


def trajectory_tracking(rng: Random) -> Any:
    path = np.cumsum(np.cumsum(rng.normal(size=(2000, 3)), axis=0), axis=0) / 100
    places, speeds, thrusts = cp.Variable((2000, 3)), cp.Variable((2000, 3)), cp.Variable((1999, 3))
    moves = [places[1:] == places[:-1] + 0.1 * speeds[:-1], speeds[1:] == speeds[:-1] + 0.1 * thrusts]
    limits = [places[0] == 0, speeds[0] == 0, cp.norm(thrusts, 2, axis=1) <= 1]
    cost = cp.sum_squares(places - path) + 0.1 * cp.sum_squares(thrusts)
    return cp.Problem(cp.Minimize(cost), [*moves, *limits])


def facility_location(rng: Random) -> Any:
    distances = np.linalg.norm(rng.random((300, 1, 2)) - rng.random((1, 60, 2)), axis=2)
    served, opened = cp.Variable((300, 60), nonneg=True), cp.Variable((1, 60))
    limits = [cp.sum(served, axis=1) == 1, served <= np.ones((300, 1)) @ opened, opened <= 1]
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(distances, served)) + 3 * cp.sum(opened)), limits)


MODELS: list[Callable[[Random], Any]] = [
    *(network_flow, support_vectors, huber_fit, predictive_control, filter_design),
    *(facility_placement, fastest_mixing, sparse_components, state_discrimination, bounded_gain),
    *(phase_retrieval, trajectory_tracking, facility_location),
]


def race(model: Callable[[Random], Any], solver: Any, **settings: float) -> tuple[float, float]:
    """The seconds, which are infinite unless it ends optimal, and the value."""
    problem = model(np.random.default_rng(1))
    problem.get_problem_data(solver)
    began = time.perf_counter()
    try:
        problem.solve(solver=solver, **settings)
    except cp.SolverError:
        return math.inf, math.nan
    return time.perf_counter() - began if problem.status == cp.OPTIMAL else math.inf, problem.value


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore")
    tight = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-7)
    ratios = []
    print("model\tsdpmpi\tClarabel\tSCS\tratio")
    for model in (model for model in MODELS if not names or model.__name__ in names):
        own, value = race(model, sdpmpi.SDPMPI(time_limit=MOST_SECONDS))
        clarabel = race(model, "CLARABEL", time_limit=MOST_SECONDS, **tight)
        scs = race(model, "SCS", time_limit_secs=MOST_SECONDS, eps=1e-7)
        best, expected = min(clarabel, scs, key=lambda peer: peer[0])
        if math.isfinite(best) and not math.isclose(value, expected, rel_tol=1e-5, abs_tol=1e-5):
            own = math.inf
        ratios.append((min(own, MOST_SECONDS) + GRACE_SECONDS) / (min(best, MOST_SECONDS) + GRACE_SECONDS))
        print(
            model.__name__,
            *(f"{x:.2f}" for x in (own, clarabel[0], scs[0], ratios[-1])),
            sep="\t",
            flush=True,
        )
    print(f"geometric mean {statistics.geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")


if __name__ == "__main__":
    main(sys.argv[1:])
