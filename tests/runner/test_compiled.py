"""What the compiled program holds, and what it leaves out."""

import re

import chex
import jax
import jax.export
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import sphere
from jax import lax

import jaxswarm as js
from jaxswarm.compiler.jaxprs import equations
from jaxswarm.compiler.programs import Programs
from jaxswarm.engine.batching import put, when
from jaxswarm.engine.random import Random, seed_words
from jaxswarm.runner.loops import BURST

on_cpu = pytest.mark.skipif(jax.default_backend() != "cpu", reason="it reads the CPU's kernels")


IN_THE_STEP = r".*while/body/.*while/body"  # the outer loop goes over the trials


def search(algorithm="inertia", **options):
    return js.minimize(sphere, [(-1, 1)] * 30, algorithm, max_evals=999, trials=2, **options)


@pytest.fixture
def program(compiled):
    """The optimised code that a plain call of `minimize` runs."""

    def text(**options):
        search(**options)
        return compiled[-1].programs.advance.as_text()

    return text


def count(operation, text):
    return len(re.findall(operation + IN_THE_STEP, text))


@on_cpu
def test_a_plain_step_hashes_once_and_writes_each_array_once(program):
    plain = program()
    assert re.search(r' call\(.*xla_cpu_small_call="true"', plain), "it is one kernel"
    assert count(r"u32\[1500\]\S* shift-right-logical\(", plain) == 3 * 3
    assert count(r"= f32\[30,50\]\S* fusion\(", plain) == 3  # velocities, positions and bests
    assert not count(r" (sort|round-nearest-even|sqrt|power|divide|scatter)\(", plain)
    assert "callback" not in plain


# An operation that each feature needs, and how often a step without the feature holds it.
FEATURES = {
    "target": ({"target": 0.0}, r"pred\[\]\S* compare\(.*=LE", 0),
    "stall": ({"stall_iters": 5}, r"f32\[\]\S* add\((?!.*reduce_sum)", 0),
    "spread": ({"xtol": 1e-3}, r"f32\[30\]\S* (reduce|divide)\(", 0),
    "second budget": ({"max_iters": 9}, r"pred\[\]\S* compare\(.*=GE", 1),
    "constraints": ({"constraints": [lambda x: x[0]]}, r"pred\[50\]\S* compare\(.*=EQ", 0),
    "integers": ({"integrality": [True] * 30}, r" round-nearest-even\(", 0),
    "schedule": (
        {"algorithm": js.algorithms.inertia(w=js.strategies.Linear(0.9, 0.4))},
        r"f32\[\]\S* divide\(",
        0,
    ),
    "restart": ({"algorithm": js.algorithms.inertia(refine=js.strategies.Restart())}, r" abs\(", 0),
}


@on_cpu
@pytest.mark.parametrize(("options", "operation", "usual"), FEATURES.values(), ids=FEATURES)
def test_a_feature_is_compiled_only_when_it_is_on(program, options, operation, usual):
    plain, with_it = program(), program(**options)
    assert count(operation, plain) == usual < count(operation, with_it)
    arithmetic = r" (?:compare|select|add|multiply|reduce)\("
    assert count(arithmetic, with_it) > count(arithmetic, plain)


def test_a_history_is_compiled_only_when_it_is_on(program):
    assert [" sqrt(" in program(history=rows) for rows in (False, 5)] == [False, True]


def test_under_jit_nothing_waits_for_python():
    text = jax.jit(lambda seed: search(seed=seed)).lower(0).compile().as_text()
    assert "callback" not in text and len(re.findall(r" while\(", text)) == 1


def test_branches_follow_the_platform_that_is_lowered_for():
    function = jax.jit(lambda: js.minimize(sphere, [(-1, 1)] * 5, "principal_axes", trials=2).fun)
    for platform in ("cpu", "cuda", "tpu"):
        text = jax.export.export(function, platforms=[platform])().mlir_module()
        assert ["@jaxswarm_bits" in text, "lapack" in text] == [platform == "cpu"] * 2
        assert (f"tensor<{BURST + 1}xi32>" in text) == (platform != "cpu")


@pytest.mark.slow
@on_cpu
def test_the_accelerators_branches_give_the_cpus_results(monkeypatch, float64):
    def compiled():
        options = {"max_iters": 12, "trials": 3, "history": 4}
        return jax.jit(lambda: js.minimize(sphere, [(-1, 2)] * 10, **options)).lower()

    usual = compiled()
    monkeypatch.setattr(lax, "platform_dependent", lambda *given, cpu, default: default(*given))
    monkeypatch.setattr("jaxswarm.interface.launch._UNDER_JIT", Programs(most=1))
    other = compiled()
    assert "optimization_barrier" in usual.as_text()
    assert "optimization_barrier" not in other.as_text()
    chex.assert_trees_all_close(other.compile()(), usual.compile()(), rtol=1e-8)


def test_stored_bits_are_the_fused_ones():
    def draw(together):
        def one(index):
            return Random(seed_words(5), 3, index, jnp.float32, "inline", together).bits((4, 5))

        return jax.jit(jax.vmap(one))

    stored, fused = draw(9), draw(1)
    np.testing.assert_array_equal(stored(jnp.arange(9)), fused(jnp.arange(9)))
    names = {one.primitive.name for one in equations(jax.make_jaxpr(stored)(jnp.arange(9)).jaxpr)}
    assert "optimization_barrier" in names and "gather" not in names


def test_rare_work_is_done_only_when_a_trial_needs_it():
    calls = []

    def change(value):
        jax.debug.callback(lambda: calls.append(1))
        return value + 1

    batch = jax.jit(jax.vmap(jax.vmap(lambda due, value: when(due, change, value))))
    assert batch(jnp.zeros((2, 2), bool), jnp.zeros((2, 2))).sum() == 0
    jax.effects_barrier()
    assert not calls
    np.testing.assert_array_equal(batch(jnp.eye(2, dtype=bool), jnp.zeros((2, 2))), np.eye(2))
    jax.effects_barrier()
    assert calls


@pytest.mark.parametrize("axes", [(0, None, 0), (0, 0, 0), (None, None, 0), (0, None, None)])
def test_a_row_is_replaced_however_it_is_batched(axes):
    full = np.arange(24.0).reshape(2, 4, 3), np.array([1, 3]), -np.arange(6.0).reshape(2, 3)
    given = [one if axis == 0 else one[0] for one, axis in zip(full, axes, strict=True)]
    for trial, found in enumerate(jax.vmap(put, axes)(*given)):
        rows, index, row = (one[trial * (a == 0)].copy() for one, a in zip(full, axes, strict=True))
        rows[index] = row
        np.testing.assert_array_equal(found, rows)
