"""A faulty strategy is named. Most of these only trace the step, and compile nothing."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import python, sphere

import jaxswarm as js
from jaxswarm.engine import checked
from jaxswarm.strategies import (
    Boundary,
    Canonical,
    Coefficients,
    Direct,
    FullyInformed,
    Limit,
    Motion,
    Neighbourhood,
    Refine,
    Start,
    Topology,
    Weights,
)

SIZE, DIM = 5, 3
BOUNDS = [(-1, 1)] * DIM
USUAL = Weights(0.5, 1.0, 1.0)


def mine(base, call=None, **methods):
    """A strategy named Mine, from functions that do not take self."""
    methods |= {"__call__": call} if call else {}
    members = {name: lambda self, *given, f=f: f(*given) for name, f in methods.items()}
    slot = {Neighbourhood: "topology"}.get(base, base.__name__.lower())
    return {slot: type("Mine", (base,), members)()}


def remembering(**methods):
    return mine(Coefficients, lambda p, c: USUAL, **methods)


def following(**methods):
    return mine(Topology, lambda p, c: c.swarm.leader.position, **methods)


def solve(slots, size=SIZE):
    return js.minimize(sphere, BOUNDS, js.algorithms.inertia(size, **slots), max_iters=4)


def trace(slots):
    return jax.make_jaxpr(lambda: solve(slots).x)()


ROWS = np.zeros((SIZE, DIM))
# Each has what the message must say after the name of the class.
MISTAKES = [
    (mine(Start, lambda b, n, r: ROWS), r"__call__ returned float64\[5, 3\].*positions, veloc"),
    (mine(Start, lambda b, n, r: (ROWS.T, ROWS.T)), r"__call__ .*\[3, 5\].*each float32\[5, 3\]"),
    (mine(Start, lambda b, n, r: (ROWS[1:], ROWS[1:])), r"__call__ .*\[4, 3\].*\[5, 3\]"),
    (mine(Start, lambda b, n, r: (ROWS, None)), r"__call__ returned .*None"),
    (mine(Topology, lambda p, c: c.swarm.leader), r"__call__ returned a Point.*float32\[3\]"),
    (mine(Topology, lambda p, c: ROWS), r"__call__ returned float64\[5, 3\].*guide's position"),
    (mine(Topology, lambda p, c: c.index), r"__call__ returned int32\[\].*not its index"),
    (mine(Neighbourhood, informants=lambda c: c.index), r"informants returned int32\[\].*vector"),
    (mine(Neighbourhood, informants=lambda c: ROWS[0]), r"informants returned float64\[3\]"),
    (following(resting=lambda c: jnp.ones(SIZE, bool)), r"resting returned bool\[5\].*one bool"),
    (following(resting=lambda c: c.progress), r"resting returned float32\[\]"),
    (mine(Coefficients, lambda p, c: 0.7), r"__call__ returned 0.7.*Weights\(w, c1, c2\)"),
    (mine(Coefficients, lambda p, c: (0.7, 2)), r"__call__ returned tuple\(0.7, 2\)"),
    (mine(Coefficients, lambda p, c: USUAL._asdict()), r"__call__ returned \{'w': 0.5"),
    (mine(Coefficients, lambda p, c: (ROWS[:, 0], 1, 1)), r"__call__ .*\[5\].*float32\[3\]"),
    (mine(Coefficients, lambda p, c: (1j, 1, 1)), r"__call__ returned Weights\(1j"),
    (mine(Motion, lambda p, g, w, c: None), r"__call__ returned None.*new velocity, float32\[3\]"),
    (mine(Motion, lambda p, g, w, c: (g, g)), r"__call__ returned tuple\(float32\[3\], float32"),
    (mine(Motion, lambda p, g, w, c: g * 1j), r"__call__ returned complex64\[3\]"),
    (mine(Limit, lambda p, c: p), r"__call__ returned a Particle.*velocity to use"),
    (mine(Limit, lambda p, c: p.velocity[:2]), r"__call__ returned float32\[2\].*float32\[3\]"),
    (mine(Boundary, lambda p, c: p.position), r"__call__ returned float32\[3\].*particle.replace"),
    (mine(Boundary, lambda p, c: p.replace(velocity=ROWS)), r"__call__ .*velocity is float64\[5"),
    (mine(Boundary, lambda p, c: p.replace(best=None)), r"__call__ .*structure of particle"),
    (mine(Refine, lambda s, t, c: s.swarm), r"__call__ returned a Swarm.*the state"),
    (
        mine(Refine, lambda s, t, c: s.replace(swarm=s.swarm.replace(fresh=ROWS > 0))),
        r"__call__ .*shape of state.swarm.fresh changed from bool\[\] to bool\[5, 3\]",
    ),
    (remembering(update=lambda c: c.progress), r"update uses a memory, but Mine has no init"),
    (remembering(update=lambda c: c.memory + 1), r"update uses a memory, but Mine has no init"),
    (remembering(init=lambda c: None, update=lambda c: 1), r"update .*Mine.init returned None"),
    (remembering(init=lambda c: "fast"), r"init returned 'fast'"),
    (remembering(init=lambda c: 1.0, update=lambda c: None), r"update .*structure .* to None"),
    (remembering(init=lambda c: (1, 2), update=lambda c: [1, 2]), r"update .*tuple.* to list"),
    (
        remembering(init=lambda c: {"a": 0.0}, update=lambda c: {"a": ROWS[0]}),
        r"update .*Mine.init.*shape of memory\['a'\] changed from float32\[\] to float32\[3\]",
    ),
    (
        remembering(init=lambda c: jnp.int32(0), update=lambda c: c.memory / 2),
        r"update .*dtype of memory changed from int32\[\] to float32\[\]",
    ),
    (remembering(init=lambda c: 0.0, update=lambda c: c.random.key()), r"update .*dtype of memory"),
]


@pytest.mark.parametrize(("slots", "message"), MISTAKES, ids=range(len(MISTAKES)))
def test_a_mistake_is_named(slots, message):
    with pytest.raises((TypeError, ValueError), match=rf"Mine\.{message}"):
        trace(slots)


@pytest.mark.parametrize(
    "base", [Start, Topology, Neighbourhood, Coefficients, Motion, Limit, Boundary, Refine]
)
def test_a_missing_method_is_named(base):
    method = "informants" if base is Neighbourhood else "__call__"
    with pytest.raises(NotImplementedError, match=rf"Mine must define {method}\(self, "):
        trace(mine(base))


def test_the_fault_is_found_behind_other_strategies():
    class Pull(Motion):
        def __call__(self, particle, guide, weights, context):
            return guide - particle.position

    with pytest.raises(TypeError, match=r"may be why: Mine.__call__ returned a Point"):
        trace(mine(Topology, lambda p, c: c.swarm.leader) | {"motion": Pull()})
    inner = mine(Neighbourhood, informants=lambda c: None)["topology"]
    with pytest.raises(TypeError, match=r"Mine.informants returned None"):
        trace({"topology": FullyInformed(inner)})


LOOSE = [
    mine(Start, lambda b, n, r: [np.zeros((n, 1), int), np.zeros((n, DIM))]),
    mine(Topology, lambda p, c: 0),
    mine(Coefficients, lambda p, c: (0.5, 1, jnp.ones(DIM))),
    mine(Coefficients, lambda p, c: [0.5, 1, jnp.ones(1)]) | {"motion": Direct()},
    mine(Coefficients, lambda p, c: jnp.ones(3)),
    mine(Coefficients, lambda p, c: None) | {"motion": js.strategies.Gaussian()},
    mine(Topology, lambda p, c: (p.position, 2)) | mine(Motion, lambda p, g, w, c: g[0] / g[1]),
    mine(Motion, lambda p, g, w, c: 0.1),
    following(resting=lambda c: c.index % 2),
    remembering(init=lambda c: [jnp.zeros(DIM)], update=lambda c: [c.iteration]),
    remembering(init=lambda c: 0, update=lambda c: c.memory + c.progress),
    remembering(init=lambda c: c.random.key(), update=lambda c: c.random.key()),
    remembering(update=lambda c: None),
]


@pytest.mark.parametrize("slots", LOOSE, ids=range(len(LOOSE)))
def test_loose_forms_are_welcome(slots):
    assert trace(slots).out_avals[0].shape == (DIM,)


def test_one_number_moves_every_coordinate_of_its_own_particle():
    slots = mine(Start, lambda b, n, r: (np.zeros((n, DIM)), 0))
    slots |= mine(Limit, lambda p, c: c.index / 4)
    algorithm = js.algorithms.inertia(DIM, **slots)  # as many as coordinates, so either could fit
    history = js.minimize(sphere, BOUNDS, algorithm, max_iters=1, history=js.Record(positions=True))
    np.testing.assert_array_equal(history.history.positions[1], [[0] * 3, [0.25] * 3, [0.5] * 3])


@pytest.mark.slow
def test_the_checks_add_nothing_to_the_program(monkeypatch):
    def program():
        jax.clear_caches()
        slots = following() | remembering(init=lambda c: 0.0, update=lambda c: c.progress)
        return jax.jit(lambda: solve(slots | mine(Motion, Canonical())).x).lower().as_text()

    with_checks = program()
    monkeypatch.setattr(checked, "numbers_like", lambda like, value, message: value)
    monkeypatch.setattr(checked, "as_array", lambda value, *_: value)
    monkeypatch.setattr(checked, "change_between", lambda *_: None)
    assert program() == with_checks


@pytest.mark.slow
def test_chex_is_loaded_only_when_needed_and_leaves_logging_alone():
    script = """
import logging, sys, jax, jaxswarm as js
def trace(algorithm):
    jax.eval_shape(lambda: js.minimize(lambda x: x.sum(), [(0, 1)] * 2, algorithm).x)
def logs():
    return logging.root.handlers[:], logging.root.level, logging.getLoggerClass()
before = logs()
for name in js.algorithms.names():
    trace(name)
assert "chex" not in sys.modules
class Slow(js.strategies.Limit):
    def __call__(self, particle, context):
        return particle.velocity[:1]
trace(js.algorithms.inertia(limit=Slow()))
assert "chex" in sys.modules and logs() == before
"""
    python("-c", script)
