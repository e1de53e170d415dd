"""The variants that use public names alone, against NumPy loops fed the same random numbers."""

import ast
import inspect
import pathlib
import re

import jax.numpy as jnp
import numpy as np
import pytest

import jaxswarm as js
from jaxswarm.algorithms import (
    heterogeneous,
    levels,
    multi_swarm,
    opposites,
    quantum,
    social_learning,
)
from jaxswarm.engine.random import Random, seed_words, step_key, trial_key
from jaxswarm.engine.score import Score
from jaxswarm.engine.state import Bounds, Particle, Point, Swarm

pytestmark = pytest.mark.usefixtures("float64")

SIZE, DIM, STEPS, LOW, HIGH = 8, 3, 24, -4.0, 6.0
WIDTH, SEED = HIGH - LOW, 3
# The engine's sites of random numbers.
START, TOPOLOGY_UPDATE, TOPOLOGY, MOTION_UPDATE, MOTION = 0, 3, 4, 9, 10
MUTATION, OPPOSITION_UPDATE = 19, 21


def rugged(x):
    return ((x - 1) ** 2).sum() + 9 * (abs(x % 1 - 0.5)).sum()


def stream(step, site, particle=0):
    key = step_key(trial_key(seed_words(SEED), 0), step)
    return Random(key, site, particle, jnp.float64, "inline")


def pair(random, shape=(DIM,)):
    return np.array(random.uniform_pair(shape))


class Plain:
    """A swarm in NumPy."""

    def __init__(self, speed, dim=DIM):
        place, pace = pair(stream(0, START), (SIZE, dim))
        self.x, self.v = LOW + WIDTH * place, (2 * pace - 1) * speed * WIDTH
        self.f = np.array([rugged(row) for row in self.x])
        self.p, self.pf, self.nfev = self.x.copy(), self.f.copy(), SIZE

    @property
    def g(self):
        return self.p[self.pf.argmin()].copy()

    def value(self, x):
        self.nfev += 1
        return rugged(x)

    def put(self, i, x, f):
        self.x[i], self.f[i] = x, f
        if f < self.pf[i]:
            self.p[i], self.pf[i] = x, f

    def fly(self, velocities, vmax, clip):
        self.v = np.clip(velocities, -vmax * WIDTH, vmax * WIDTH)
        self.x = np.clip(self.x + self.v, LOW, HIGH) if clip else self.x + self.v
        for i, x in enumerate(self.x):
            if ((x >= LOW) & (x <= HIGH)).all():
                self.put(i, x, self.value(x))

    def pulled(self, step, i, w, c1, own, c2, guide):
        r1, r2 = pair(stream(step, MOTION, i))
        return w * self.v[i] + c1 * r1 * (own - self.x[i]) + c2 * r2 * (guide - self.x[i])


def iterations():
    return [(step, (step - 1) / STEPS) for step in range(1, STEPS + 1)]


def qpso():
    s = Plain(0)
    for step, t in iterations():
        new = np.empty_like(s.x)
        for i in range(SIZE):
            random = stream(step, MOTION, i)
            (r1, r2), (r3, side) = pair(random), pair(random)
            length = (1 - 0.5 * t) * abs(s.p.mean(0) - s.x[i]) * np.log(1 / (1 - r3))
            new[i] = (r1 * s.p[i] + r2 * s.g) / (r1 + r2) + np.sign(0.5 - side) * length
        s.fly(new - s.x, np.inf, clip=True)
        yield s


def dms_pso():
    s, line = Plain(0.2), np.arange(SIZE)
    for step, t in iterations():
        if step in (6, 11, 16, 21):
            line = np.argsort(pair(stream(step, TOPOLOGY_UPDATE), (SIZE,))[0])
        new = np.empty_like(s.x)
        for group in (line[:3], line[3:6], line[6:]) if t < 0.9 else (line,):
            best = s.p[group[s.pf[group].argmin()]]
            for i in group:
                new[i] = s.pulled(step, i, 0.729, 1.49445, s.p[i], 1.49445, best)
        s.fly(new, 0.2, clip=False)
        yield s


def hclpso():
    s, explorers = Plain(0.2), 3
    exemplars, failures = np.empty_like(s.x), np.full(SIZE, 6)
    chances = 0.25 * (np.exp(np.linspace(0, 10, SIZE)) - 1) / (np.exp(10) - 1)
    for step, t in iterations():
        random = stream(step, MOTION_UPDATE)
        picks, tosses = pair(random, (SIZE, DIM)), pair(random, (SIZE, DIM))[0]
        forced = np.array(random.integers(DIM, (SIZE,)))
        for i in np.flatnonzero(failures > 5):
            exemplars[i], failures[i] = s.p[i], 0
            for d in list(np.flatnonzero(tosses[i] < chances[i])) or [forced[i]]:
                a, b = (picks[:, i, d] * (explorers if i < explorers else SIZE)).astype(int)
                exemplars[i, d] = s.p[a if s.pf[a] < s.pf[b] else b, d]
        factors = [(3 - 1.5 * t, 0)] * explorers + [(2.5 - 2 * t, 0.5 + 2 * t)] * (SIZE - explorers)
        before = s.pf.copy()
        new = [
            s.pulled(step, i, 0.99 - 0.79 * t, c1, exemplars[i], c2, s.g)
            for i, (c1, c2) in enumerate(factors)
        ]
        s.fly(new, 0.2, clip=False)
        failures = np.where(s.pf < before, 0, failures + 1)
        yield s


def opposition():
    s = Plain(0)
    for step, _ in iterations():
        if step > 1:
            cauchy = np.tan(np.pi * (pair(stream(step, MUTATION))[0] - 0.5)).clip(-5, 5)
            mutant = (s.g + s.v.mean(0).clip(-1, 1) * cauchy).clip(LOW, HIGH)
            if (f := s.value(mutant)) < s.pf.min():
                s.p[s.pf.argmin()], s.pf[s.pf.argmin()] = mutant, f
        if step == 1 or stream(step, OPPOSITION_UPDATE).uniform() < 0.3:
            others = (LOW + HIGH if step == 1 else s.x.min(0) + s.x.max(0)) - s.x
            values = [*s.f, *map(s.value, others)]
            kept = set(np.argsort(values, kind="stable")[:SIZE])
            entering = sorted(j for j in kept if j >= SIZE)
            for i, j in zip(sorted(set(range(SIZE)) - kept), entering, strict=True):
                s.put(i, others[j - SIZE], values[j])
        else:
            new = [s.pulled(step, i, 0.72984, 1.49618, s.p[i], 1.49618, s.g) for i in range(SIZE)]
            s.fly(new, 0.5, clip=True)
        yield s


def sl_pso(dim=301):
    s = Plain(0, dim)
    for step, _ in iterations():
        best_first, old = np.argsort(s.f, kind="stable"), s.x.copy()
        tosses = np.array(stream(step, TOPOLOGY_UPDATE).uniform((SIZE,)))
        for rank, i in list(enumerate(best_first))[1:]:
            place = SIZE - rank  # from 1 for the worst, as in the authors' code
            if tosses[i] < (1 - (place - 1) / SIZE) ** np.log(np.sqrt(np.ceil(dim / 100))):
                better = best_first[np.array(stream(step, TOPOLOGY, i).integers(rank, (dim,)))]
                random = stream(step, MOTION, i)
                (r1, r2), r3 = pair(random, (dim,)), np.array(random.uniform((dim,)))
                social = dim / 100 * 0.01 * r3 * (old.mean(0) - old[i])
                s.v[i] = r1 * s.v[i] + r2 * (old[better, range(dim)] - old[i]) + social
                s.x[i] = np.clip(old[i] + s.v[i], LOW, HIGH)
            s.put(i, s.x[i], s.value(s.x[i]))
        yield s


def llso(pool=(2, 3, 4)):
    s, gains = Plain(0), np.ones(len(pool))
    for step, _ in iterations():
        chances = np.cumsum(np.exp(7 * gains)) / np.exp(7 * gains).sum()
        chosen = np.searchsorted(chances, float(stream(step, TOPOLOGY_UPDATE).uniform()))
        size, before = SIZE // pool[chosen], s.pf.min()
        groups = np.split(np.argsort(s.f, kind="stable"), size * np.arange(1, pool[chosen]))
        for level in reversed(range(1, len(groups))):  # so each follows particles yet unmoved
            for i in groups[level]:
                random, left = stream(step, TOPOLOGY, i), list(range(level if level > 1 else size))
                two = sorted(left.pop(int(random.integers(len(left)))) for _ in range(2))
                places = np.array(random.integers(size, (2,)))
                a, b = (
                    groups[0][two] if level == 1 else map(np.take, [groups[k] for k in two], places)
                )
                (r2, r3), r1 = pair(random), np.array(stream(step, MOTION, i).uniform((DIM,)))
                s.v[i] = r1 * s.v[i] + r2 * (s.x[a] - s.x[i]) + 0.4 * r3 * (s.x[b] - s.x[i])
                s.put(i, x := np.clip(s.x[i] + s.v[i], LOW, HIGH), s.value(x))
        gains[chosen] = abs(before - s.pf.min()) / before
        yield s


@pytest.mark.slow
@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize("loop", [qpso, dms_pso, hclpso, opposition, sl_pso, llso])
def test_agrees_with_numpy_step_by_step(loop):
    own = {"levels": (2, 3, 4)} if loop is llso else {}
    algorithm = getattr(js.algorithms, loop.__name__)(SIZE, **own)
    options = {"max_iters": STEPS, "seed": SEED, "history": js.Record(positions=True)}
    x, best, nfev = zip(*[(s.x.copy(), s.pf.min(), s.nfev) for s in loop()], strict=True)
    history = js.minimize(rugged, [(LOW, HIGH)] * x[0].shape[1], algorithm, **options).history
    np.testing.assert_allclose(history.positions[1:], x, rtol=1e-8, atol=1e-8)
    np.testing.assert_allclose(history.fun[1:], best, rtol=1e-8)
    np.testing.assert_array_equal(history.nfev[1:], nfev)


@pytest.mark.parametrize(
    "module", [quantum, multi_swarm, heterogeneous, opposites, levels, social_learning]
)
def test_only_public_names_are_used(module):
    page = (pathlib.Path(__file__).parents[2] / "docs" / "strategies.md").read_text("utf-8")
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    classes = (Bounds, Particle, Point, Score, Swarm, Random, js.strategies.Editor)
    engines = {name for one in classes for name in (*vars(one), *inspect.get_annotations(one))}
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.Import):
            assert not any(one.name.startswith("jaxswarm") for one in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module not in ("typing", "jax"):
            assert node.module == "jaxswarm.strategies"
            assert {one.name for one in node.names} <= set(js.strategies.__all__)
        elif isinstance(node, ast.Attribute) and node.attr != "__call__":
            assert node.attr not in engines - documented
            assert not node.attr.startswith("_") or ast.unparse(node.value) == "self"


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("qpso", "beta", -1),
        ("dms_pso", "group_size", 0),
        ("dms_pso", "period", 0),
        ("dms_pso", "merge_at", 90),
        ("hclpso", "explorers", 15),
        ("opposition", "chance", 30),
        ("sl_pso", "alpha", -1),
        ("llso", "levels", 1),
        ("llso", "levels", []),
    ],
)
def test_bad_options_are_named(name, option, value):
    with pytest.raises(ValueError, match=f"{option} must be"):
        getattr(js.algorithms, name)(**{option: value})


@pytest.mark.slow
def test_dms_pso_is_as_accurate_as_its_paper():
    # Liang and Suganthan's mean for groups of 3, as SioKCronin/swarmopt copies it: 0.032.
    result = js.minimize(
        js.problems.get("griewank", 10), None, "dms_pso", max_iters=2000, trials=20
    )
    assert 0.032 / 2 < result.fun.mean() < 0.032 * 2


@pytest.mark.slow
def test_hclpso_solves_shifted_rastrigin():
    problem = js.problems.shifted(js.problems.get("rastrigin", 30))
    assert np.median(js.minimize(problem, None, "hclpso", max_evals=300_000, trials=3).fun) < 1e-8
