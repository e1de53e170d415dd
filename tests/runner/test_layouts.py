"""However the loop is laid on the machine, a trial takes the same course."""

import functools

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from helpers import nothing_compiled, sphere
from jax import lax

import jaxswarm as js
from jaxswarm.compiler import one_kernel
from jaxswarm.compiler.dependence import possible_passes
from jaxswarm.engine.passes import Passes
from jaxswarm.hosts.calls import HostCalls
from jaxswarm.interface import launch
from jaxswarm.runner import layout, loops
from jaxswarm.runner.compiling import Compiler
from jaxswarm.runner.job import Recorder
from jaxswarm.runner.layout import Layout, Machine, Traces, choose_layout
from jaxswarm.runner.setup import Options, make_job, stopping_rules
from jaxswarm.strategies import Fly, Motion, Restart, Topology
from jaxswarm.study import jobs

pytestmark = pytest.mark.skipif(jax.default_backend() != "cpu", reason="it stands in for others")

BOX = [(-5, 4)] * 4
EVERYTHING = js.Record(5, positions=True)


@pytest.fixture
def afresh(monkeypatch):
    """Call it after patching what no program's key holds."""

    def forget():
        monkeypatch.setattr(launch, "_COMPILER", Compiler(most=4))
        monkeypatch.setattr(jobs, "_COMPILER", Compiler(most=8))

    forget()
    return forget


def as_on_an_accelerator(monkeypatch):
    known = Machine("gpu", bursts=True)
    monkeypatch.setattr(launch, "this_machine", lambda *_: known)
    monkeypatch.setattr(jobs, "this_machine", lambda *_: known)
    monkeypatch.setattr(loops, "by_platform", lambda on_cpu, elsewhere, carry: elsewhere(carry))
    monkeypatch.setattr(loops, "BURST", 6)


def asynchronous(**slots):
    return js.algorithms.inertia(13, order="asynchronous", **slots)


def sorting(x):
    return jnp.sort(x)[-1] ** 2


CPU, GPU, SWARM = Machine("cpu"), Machine("gpu", bursts=True), js.algorithms.inertia(50)
# The rows of the table in docs/architecture.md: function, algorithm, dimensions, trials, machine.
LAYOUTS = [
    (js.host(np.sum), SWARM, 4, 9, GPU, Layout("together")),
    (sphere, SWARM, 4, 9, CPU, Layout("kernel", particles_last=True)),
    (sphere, SWARM, 50, 9, CPU, Layout("kernel")),
    (sphere, SWARM.replace(order="asynchronous"), 4, 9, CPU, Layout("kernel", Passes(50), True)),
    (sphere, asynchronous(), 4, 9, CPU, Layout("kernel", Passes(3))),
    (sphere, asynchronous(topology="ring"), 4, 9, CPU, Layout("kernel")),
    (sphere, SWARM, 4, 9, CPU.replace(no_kernel="a test"), Layout("together")),
    (sorting, SWARM, 4, 30, CPU, Layout("together")),
    (sorting, SWARM, 4, 31, CPU, Layout("groups", width=30)),
    (sorting, SWARM, 61, 2, CPU, Layout("serial")),
    (sorting, asynchronous(), 4, 9, CPU, Layout("serial", Passes(3))),
    (sphere, SWARM, 4, 9, GPU, Layout("together", bursts=True)),
    (sphere, SWARM, 4, 40_000, GPU, Layout("groups", None, False, 20_000, True, True)),
    (sphere, SWARM, 4, 40_000, Machine(None), Layout("together")),
]


@pytest.mark.parametrize(("function", "algorithm", "dim", "trials", "machine", "expected"), LAYOUTS)
def test_the_choice_of_layout(function, algorithm, dim, trials, machine, expected):
    options = Options(function, [(-1, 1)] * dim, algorithm, stopping_rules(max_iters=9))
    with HostCalls().open() as hosts:
        job, _ = make_job(options, hosts, lambda *_: Recorder())
    chosen, numbers = [], np.arange(trials)
    jax.eval_shape(
        lambda: chosen.append(choose_layout(job, machine, Traces(job, job.start(numbers, numbers))))
    )
    assert chosen == [expected]


def noisy(x, key):
    return sphere(x) + jax.random.uniform(key)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


PASSES = {
    "skips": (sphere, asynchronous(w=1.0, boundary=Fly()), {"max_evals": 333, "max_iters": 99}),
    "free skips": slow(sphere, asynchronous(w=1.0, boundary=Fly()), {"max_evals": 333}),
    "ring": slow(sphere, asynchronous(topology="ring"), {"max_iters": 30}),
    "restart": slow(
        js.stochastic(noisy),
        asynchronous(refine=Restart(patience=3), boundary="resample"),
        {"max_evals": 500},
    ),
    "equality": slow(
        sphere,
        asynchronous(),
        {"max_evals": 500, "constraints": [js.equality(lambda x: x.sum() - 1)]},
    ),
    "apso": slow(sphere, js.algorithms.apso(12), {"max_evals": 500, "target": 0.01}),
}


@pytest.mark.parametrize(("function", "algorithm", "options"), PASSES.values(), ids=PASSES)
def test_passes_are_the_loop_over_particles(
    monkeypatch, afresh, float64, function, algorithm, options
):
    run = functools.partial(js.minimize, function, BOX, algorithm, trials=3, history=EVERYTHING)
    in_windows = run(**options)
    with monkeypatch.context() as patch:
        as_on_an_accelerator(patch)
        whole_swarm = run(**options)
    afresh()
    monkeypatch.setattr(layout, "_exact_passes", lambda *_: None)
    one_by_one = run(**options)
    chex.assert_trees_all_close(in_windows, whole_swarm, one_by_one, rtol=1e-9, atol=1e-11)


class Follows(Topology):
    what: str

    def __call__(self, particle, context):
        swarm = context.swarm
        return {
            "leader": lambda: swarm.leader.position * context.iteration,
            "bests": lambda: swarm.particles.best.position.mean(axis=0),
            "positions": lambda: swarm.particles.position[0],
            "scores": lambda: particle.position * swarm.particles.score.value[0],
            "budget": lambda: particle.position * context.progress,
            "record": lambda: swarm.record.position,
        }[self.what]()


@pytest.mark.parametrize("what", ["leader", "bests", "positions", "scores", "budget", "record"])
def test_passes_are_used_only_where_they_are_exact(what):
    algorithm = asynchronous(topology=Follows(what))
    state = js.init(js.algorithms.inertia(13), BOX, max_evals=99).trial
    passes = possible_passes(algorithm, state)
    assert (passes and passes.reads_bests) == {"leader": False, "bests": True}.get(what)


def watched(calls):
    def objective(x):
        jax.debug.callback(lambda x: calls.append(1), x)
        return sphere(x)

    return objective


def test_an_objective_with_effects_is_not_evaluated_in_vain():
    calls = []
    result = js.minimize(watched(calls), BOX, asynchronous(w=1.0, boundary=Fly()), max_iters=30)
    jax.effects_barrier()
    assert len(calls) == result.nfev < 31 * 13


@pytest.mark.slow
def test_trials_that_have_ended_drop_out_and_keep_their_numbers(monkeypatch, afresh):
    def run():
        calls, algorithm = [], js.algorithms.inertia(3, w=0.5)
        options = {"max_iters": 300, "target": 1.0, "trials": 11}
        result = js.minimize(watched(calls), BOX, algorithm, **options)
        jax.effects_barrier()
        return result, len(calls)

    all_together, calls = run()
    assert calls == 11 * 301 * 3 > 1.5 * all_together.nfev.sum()
    for coordinates, most in ((12, all_together.nfev.sum()), (24, 0.8 * calls)):  # widths 1 and 2
        afresh()
        monkeypatch.setattr(layout, "GROUP_ON_CPU", coordinates)
        result, fewer = run()
        chex.assert_trees_all_close(result, all_together, rtol=1e-4)
        assert result.nfev.sum() <= fewer <= most


@pytest.mark.parametrize("way", ["groups", slow("accelerator"), slow("accelerator in groups")])
def test_a_study_is_the_same_in_any_layout(monkeypatch, afresh, way):
    algorithms = js.sweep("inertia", particles=6, w=[0.5, 0.8])
    if way != "groups":
        algorithms["in passes"] = asynchronous(boundary=Fly())
    problems = [js.problems.get(name, 3) for name in ("sphere", "rastrigin")]
    study = js.Study(algorithms, problems, trials=5, max_evals=700, target=0.5, curve_points=9)
    usual = study.run()
    afresh()
    if way == "groups":
        monkeypatch.setattr(one_kernel, "obstacle", lambda *_, **__: "a test")
        monkeypatch.setattr(layout, "GROUP_ON_CPU", 40)
    else:
        as_on_an_accelerator(monkeypatch)
        monkeypatch.setattr(layout, "GROUP_ON_ACCELERATOR", 70 if "groups" in way else 1e9)
    assert len(np.unique(usual.nit)) > 5
    xr.testing.assert_allclose(study.run(), usual, rtol=1e-7)


@pytest.mark.parametrize(
    ("name", "problem"),
    [("inertia", "rastrigin"), slow("default", "pressure_vessel"), slow("apso", "sphere")],
)
@pytest.mark.usefixtures("unoptimised")
def test_a_trial_of_a_study_is_that_of_minimize(monkeypatch, float64, name, problem):
    monkeypatch.setattr(jobs, "stream_of", lambda problem: 0)  # as in minimize
    problem, options = js.problems.get(problem, 4), {"max_evals": 600, "seed": 7, "trials": 3}
    data = js.Study([name], [problem], curve_points=5, **options).run().squeeze()
    result = js.minimize(problem, algorithm=name, history=5, **options)
    for ours, theirs in ((data.x, result.x), (data.best, result.fun), (data.nit, result.nit)):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)
    np.testing.assert_array_equal(data.curve_nfev, result.history.nfev)
    assert len(np.unique(data.best)) == 3


@pytest.mark.slow
def test_a_curve_is_the_record_at_each_point():
    def curve(points):
        algorithms, problems = {"a": js.algorithms.inertia(6)}, [js.problems.get("sphere", 3)]
        return js.Study(algorithms, problems, trials=2, max_iters=12, curve_points=points).run()

    every = curve(13)
    np.testing.assert_array_equal(every.curve_nfev[0, 0, 0], 6 * np.arange(1, 14))
    np.testing.assert_array_equal(every.curve[..., -1], every.best)
    np.testing.assert_array_equal(curve(4).curve, every.curve[..., ::4])
    np.testing.assert_array_equal(curve(37).curve[..., ::3], every.curve)  # points share steps


def kinds(compiled):
    return [one.layout.kind for one in compiled]


def test_the_default_is_one_kernel_and_so_has_no_sort_or_solver(compiled):
    assert js.minimize(sphere, [(-5, 4)] * 12).fun < 1e-6
    assert kinds(compiled) == ["kernel"]


@pytest.mark.slow
def test_so_is_the_default_for_a_long_budget(compiled):
    assert js.minimize(sphere, BOX, max_evals=20_000).fun < 1e-6
    assert kinds(compiled) == ["kernel"]


@pytest.mark.parametrize(
    "function", [sorting, lambda x: sphere(x.at[jnp.argmin(x)].mul(2.0))], ids=["sort", "scatter"]
)
def test_what_needs_the_runtime_is_not_one_kernel(compiled, function):
    assert js.minimize(function, BOX, "inertia", max_iters=99).fun < 1e-3
    assert kinds(compiled) == ["together"]


@pytest.mark.falls_back
def test_there_is_a_way_back_if_xla_refuses(monkeypatch, afresh, compiled, paths_taken):
    refused = []

    def refuse(lowered, options=None):
        if "xla_cpu_small_call" in lowered.as_text():
            refused.append(lowered)
            raise jax.errors.JaxRuntimeError("UNIMPLEMENTED")
        return compile_it(lowered, options)

    compile_it = jax.stages.Lowered.compile
    monkeypatch.setattr(jax.stages.Lowered, "compile", refuse)
    for _ in range(2):
        assert js.minimize(sphere, BOX, "inertia", max_iters=99).fun < 1e-3
    assert kinds(compiled) == ["together"] * 2 and len(refused) == 1
    assert paths_taken().count("not one kernel: it failed to compile") >= 2
    monkeypatch.setenv("JAXSWARM_ONE_KERNEL", "0")
    js.minimize(sphere, BOX[:2], "inertia", max_iters=1)
    assert kinds(compiled) == ["together"] * 3 and len(refused) == 1


def test_one_kernel_takes_constants_that_it_does_not_read(compiled):
    unread, empty, key = jnp.arange(3), jnp.zeros((0, 2)), jax.random.key(0)

    def function(x):
        return sphere(x) + 0 * unread.sum() + empty.sum() + 0 * jax.random.bits(key)

    assert js.minimize(function, BOX, "inertia", max_iters=99).fun < 1e-3
    assert kinds(compiled) == ["kernel"]


def every_operation(x):
    u, n = jnp.abs(x) / 8 + 0.1, (x * 9).astype(jnp.int32)
    names = """acos asin asinh atan atanh cbrt ceil cos cosh erf erf_inv erfc exp exp2 expm1 floor
    lgamma log log1p logistic round rsqrt sign sin sinh sqrt square stop_gradient tan tanh cummax
    cummin cumprod cumsum"""
    parts = [getattr(lax, name)(u) for name in names.split()]
    parts += [lax.acosh(1 + u), jnp.arctan2(x, u), u**u, x % u, lax.nextafter(x, u), x[::-1]]
    parts += [lax.clz(n), n << 1, n >> 1, n ^ 5, ~n & 3, n // 3, x[n % 4], jnp.tile(x, 2)[2:6]]
    parts += [jnp.pad(x, 1)[:4], jnp.outer(x, u).T @ x, lax.clamp(-1.0, x, 1.0), jnp.isfinite(x)]
    parts += [jnp.hstack(jnp.split(x, 2)), jnp.stack(jnp.unstack(x)), jax.nn.relu(x)]
    key = jax.random.fold_in(jax.random.split(jax.random.key(1))[0], 2)
    parts += [jax.random.normal(key, (4,)), lax.fori_loop(0, 2, lambda _, y: y / 2, x)]
    reduced = x.max() + x.min() + u.prod() + x.argmax() + x.argmin() + (x > 0).all() + (x > 0).any()
    return sum(part.astype(x.dtype).sum() for part in parts) + reduced


@pytest.mark.parametrize("precision", ["float32", slow("float64")])
def test_the_listed_operations_work_in_one_kernel(request, compiled, precision):
    if precision == "float64":
        request.getfixturevalue("float64")
    result = js.minimize(every_operation, BOX, "inertia", max_iters=2)
    assert kinds(compiled) == ["kernel"]
    np.testing.assert_allclose(result.fun, jax.jit(every_operation)(result.x), rtol=1e-5)


def test_a_strategy_with_a_new_constant_stays_in_its_kernel(compiled):
    def motion(share):
        class Toward(Motion):
            def __call__(self, particle, guide, weights, context):
                return share * (guide - particle.position)

        return js.algorithms.inertia(5, motion=Toward())

    first = js.minimize(sphere, BOX, motion(0.3), max_iters=3)
    with nothing_compiled():
        second = js.minimize(sphere, BOX, motion(0.6), max_iters=3)
    assert second.fun != first.fun
    assert kinds(compiled) == ["kernel"] * 2
