"""A folder knows a user's code by what it does."""

import errno
import os
import pathlib
import socket
import sys
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import xarray as xr
from helpers import Recorder
from scipy import optimize, stats

import jaxswarm as js

BOX = [(-1, 1)] * 2
SMALL = js.algorithms.inertia(4)
config = types.SimpleNamespace(c=0.5)


def run(folder, function, algorithm=SMALL, trials=2, **options):
    problem = js.problems.define(function, BOX, name="own", **options)
    return js.Study({"a": algorithm}, [problem], trials, 20, curve_points=3).run(folder)


def check_is_another(folder, *given, **options):
    before = set(folder.glob("pieces/*"))
    run(folder, *given, **options)
    assert set(folder.glob("pieces/*")) > before


def defined(source, **names):
    """As a notebook does, without a file."""
    names |= {"jnp": jnp, "np": np, "js": js, "__name__": "a_notebook"}
    exec(source, names)
    return names["own"]


@pytest.mark.parametrize("wrap", [lambda f: f, js.host], ids=["traced", "host"])
def test_a_changed_value_is_another_problem_and_an_edited_text_is_not(tmp_path, wrap):
    config.c = 0.5
    first = run(tmp_path, wrap(defined("def own(x): return ((x - s.c) ** 2).sum()", s=config)))
    edited = "def own(y):\n    # a comment\n    away = y - s.c\n    return (away ** 2).sum()"
    more = run(tmp_path, wrap(defined(edited, s=config)), trials=3)
    xr.testing.assert_equal(more.isel(trial=[0, 1]), first)
    config.c = 0.5 + 1e-9
    check_is_another(tmp_path, wrap(defined(edited, s=config)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "pair",
    [
        (pathlib.Path("a"), pathlib.Path("b")),
        (stats.norm(0, 1), stats.norm(0, 2)),
        (stats.norm(), stats.laplace()),
    ],
)
def test_args_count_even_where_the_values_cannot_tell(tmp_path, pair):
    function = js.host(lambda x, _: x @ x, version=1)
    run(tmp_path, function, args=pair[0])
    run(tmp_path, function, args=pair[0])
    check_is_another(tmp_path, function, args=pair[1])


@pytest.mark.slow
@pytest.mark.parametrize("wrap", [lambda f: f, js.host], ids=["traced", "host"])
def test_a_changed_constraint_is_another_problem_even_where_it_holds(tmp_path, wrap):
    def is_new(bounds=BOX, edge=50, upper=0):
        limit = optimize.NonlinearConstraint(wrap(lambda x: x[0] - edge), -np.inf, upper)
        function = js.host(np.sum, version=None if wrap is js.host else 1)
        problem = js.problems.define(function, bounds, constraints=limit)
        before = set(tmp_path.glob("pieces/*"))
        rival = js.external(lambda f, constraints: f([0, 0]), version=1)
        js.Study({"a": rival}, [problem], 1, 1).run(tmp_path)
        return set(tmp_path.glob("pieces/*")) > before

    assert is_new() and not is_new() and is_new(edge=51) and is_new(upper=1)
    for first in (js.Integer(-1, 1), js.Choice([-1, 1]), js.Choice([-1, 0.5, 1])):
        assert is_new([first, BOX[1]])
    assert not is_new(edge=51)


@pytest.mark.slow
@pytest.mark.parametrize("move", [js.problems.shifted, js.problems.rotated])
def test_a_change_is_seen_through_a_shift_or_a_rotation(tmp_path, move):
    def best(offset, scale=1, version=None):
        function = js.host(lambda x, scale: offset * scale, version=version)
        problem = move(js.problems.define(function, BOX, args=(scale,)))
        rival = js.external(lambda f: f([0, 0]), version=1)
        return js.Study({"a": rival}, [problem], 1, 1).run(tmp_path).best.item()

    assert [best(1), best(2), best(2, 3, version=1), best(2, 4, version=1)] == [1, 2, 6, 8]


@pytest.mark.slow
def test_a_change_that_acts_only_under_constraints_is_seen(tmp_path):
    def algorithm(w):
        class Own(js.strategies.Coefficients):
            def __call__(self, particle, context):
                return (0.5 if particle.score.violation is None else w), 1.5, 1.5

        return js.algorithms.inertia(4, coefficients=Own())

    run(tmp_path, jnp.sum, algorithm(0.1), constraints=jnp.prod)
    check_is_another(tmp_path, jnp.sum, algorithm(0.2), constraints=jnp.prod)


@pytest.mark.slow
def test_a_changed_rule_for_the_size_is_another_algorithm(tmp_path):
    run(tmp_path, jnp.sum, SMALL.replace(particles=lambda dim, budget: 4))
    check_is_another(tmp_path, jnp.sum, SMALL.replace(particles=lambda dim, budget: 5))


def test_probes_are_announced_and_a_version_replaces_them(tmp_path, capsys):
    function = Recorder(lambda x: x @ x)
    data = run(tmp_path / "probed", js.host(function))
    assert len(function.points) == data.nfev.sum() + 6 and np.abs(function.points).max() <= 1
    assert "Calling own 6 times" in capsys.readouterr().err
    for folder, version, calls in (
        (None, None, 40),
        (tmp_path / "v", 1, 40),
        (tmp_path / "v", 1, 0),
    ):
        function.points.clear()
        run(folder, js.host(function), version=version)
        assert len(function.points) == calls and not capsys.readouterr().err
    check_is_another(tmp_path / "v", js.host(function), version=2)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Your code gives other numbers")
@pytest.mark.parametrize("wrap", [lambda f: f, js.host], ids=["drawn once", "host"])
def test_a_noisy_function_resumes_with_a_note(tmp_path, capsys, wrap):
    noise = np.random.default_rng(0)
    function = wrap(lambda x: (x**2).sum() + noise.normal())
    xr.testing.assert_equal(run(tmp_path, function), run(tmp_path, function))
    assert "a change in it cannot be seen" in capsys.readouterr().err


def test_under_another_jax_the_values_decide(tmp_path, monkeypatch):
    first = run(tmp_path, lambda x: ((x - 0.5) ** 2).sum())
    monkeypatch.setattr(jax, "__version__", "9.9")
    check_is_another(tmp_path, lambda x: ((x - 0.6) ** 2).sum())
    xr.testing.assert_equal(run(tmp_path, lambda x: (x - 0.5) @ (x - 0.5)), first)


CELL = """
class Base(js.strategies.Coefficients):
    gain = {gain}
    def pull(self): return (lambda: {pull})() * scale  # {remark}
class Own(Base):
    def __call__(self, particle, context): return js.strategies.Weights({w}, self.pull(), self.gain)
own = js.algorithms.inertia(4, coefficients=Own(), vmax=lambda progress: {vmax})
"""


@pytest.mark.slow
def test_a_users_strategy_is_known_by_what_it_does(tmp_path):
    def algorithm(scale=1, **changes):
        usual = {"w": 0.5, "pull": 1.5, "gain": 1.5, "vmax": 0.3, "remark": ""}
        return defined(CELL.format(**usual | changes), scale=scale)

    first = run(tmp_path, jnp.sum, algorithm())
    xr.testing.assert_equal(run(tmp_path, jnp.sum, algorithm(remark="tuned")), first)
    for edit in ({"w": 0.6}, {"pull": 0.2}, {"gain": 0.2}, {"scale": 2}, {"vmax": 0.2}):
        check_is_another(tmp_path, jnp.sum, algorithm(**edit))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no flock")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_that_cannot_lock(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", flock)
    first, lease = run(tmp_path, jnp.sum), tmp_path / ".lease"
    for alive in ("another-node 1", f"{socket.gethostname()} {os.getpid()}"):
        lease.write_text(alive)
        with pytest.raises(OSError, match=r"Another process.*delete .*\.lease"):
            run(tmp_path, jnp.sum)
    os.utime(lease, (0, 0))
    xr.testing.assert_equal(run(tmp_path, jnp.sum), first)
    lease.write_text(f"{socket.gethostname()} {2**22 + 1}")  # beyond any process's number
    xr.testing.assert_equal(run(tmp_path, jnp.sum), first)
    assert not lease.exists()


@pytest.mark.slow
@pytest.mark.parametrize("penalty", [np.inf, 1e6])
def test_a_change_is_seen_although_every_probe_meets_a_penalty(tmp_path, penalty):
    def best(centre):
        function = js.host(lambda x: (x[0] - centre) ** 2 if abs(x[0] - 0.25) < 0.15 else penalty)
        problem = js.problems.define(function, [(-1, 1)], name="own")
        return js.Study({"a": SMALL}, [problem], 2, 200, curve_points=3).run(tmp_path).x.min()

    assert [best(0.2), best(0.2), best(0.3)] == pytest.approx([0.2, 0.2, 0.3], abs=0.02)
    assert js.load(tmp_path, earlier=True).sizes["problem"] == 2


@pytest.mark.slow
def test_noise_that_strikes_seldom_is_no_change(tmp_path):
    noise = np.random.default_rng(0)
    function = js.host(lambda x: x @ x + (noise.random() < 0.2))
    first = run(tmp_path, function)
    for _ in range(8):
        xr.testing.assert_equal(run(tmp_path, function), first)


def test_a_choice_of_devices():
    problems = [js.problems.define(jnp.sum, BOX, name="own")]
    usual = js.Study({"a": SMALL}, problems, 2, 20, curve_points=3).run()
    for devices in ("cpu", [0], jax.devices()[0], jax.devices()[:1]):
        study = js.Study({"a": SMALL}, problems, 2, 20, curve_points=3, devices=devices)
        xr.testing.assert_equal(study.run(), usual)
    for devices in ("abacus", [99], 1, []):
        with pytest.raises(ValueError, match="devices"):
            js.Study({"a": SMALL}, problems, devices=devices)
