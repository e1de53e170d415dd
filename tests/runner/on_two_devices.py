"""The checks of test_devices.py. The first argument names one."""

import re
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.sharding import AxisType, NamedSharding
from jax.sharding import PartitionSpec as P

import jaxswarm as js
from jaxswarm.runner.compiling import Compiler

BOX, SWARM = [(-5, 5)] * 3, js.algorithms.inertia(11)
CENTRES = np.linspace(-2, 2, 12, dtype=np.float32).reshape(4, 3)


def bowl(x, centre=1.0):
    return jnp.sum((x - centre) ** 2)


def noisy_bowl(x, key):
    return bowl(x) + 0.1 * jax.random.normal(key)


def spread_as_on_one(function=bowl, algorithm=SWARM, max_iters=10, search=js.minimize, **options):
    """The result with all devices, and the shapes that its loop sends between them."""
    programs, compile_job = [], Compiler.compile

    def noting(*given, **named):
        programs.append(compile_job(*given, **named))
        return programs[-1]

    options["max_iters"] = max_iters
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Compiler, "compile", noting)
        spread = search(function, BOX, algorithm, devices=jax.devices(), **options)
    alone = search(function, BOX, algorithm, **options)
    np.testing.assert_allclose(spread.x, alone.x, atol=1e-3)
    np.testing.assert_array_equal(spread.nfev, alone.nfev)
    sends = r"= (\w+\[[\d,]*\])\S* (?:all-|collective-|reduce-scatter).*while/body"
    return spread, set(re.findall(sends, programs[-1].programs.advance.as_text()))


def trials():
    result, sent = spread_as_on_one(trials=5, history=True)
    assert len(np.unique(result.fun)) == 5 and sent <= {"s32[]", "pred[]"}  # whether to go on
    with pytest.raises(ValueError, match="workers="):
        js.minimize(js.host(bowl), BOX, devices=jax.devices())


def particles():
    assert spread_as_on_one()[1] == {"f32[1,12]"}  # 11 scores, and one to fill up
    small = js.algorithms.default(8)
    assert spread_as_on_one(js.stochastic(noisy_bowl), small)[1] == {"f32[1,8]"}
    both = {"function": lambda x: (bowl(x), bowl(-x)), "algorithm": js.algorithms.smpso(6)}
    sent = spread_as_on_one(**both, search=js.pareto, size=5, max_iters=3)[1]
    assert "f32[1,6,2]" in sent and sent <= {"f32[1,6,2]", "f32[1,6]"}
    with pytest.raises(ValueError, match="asynchronous"):
        js.minimize(bowl, BOX, SWARM.replace(order="asynchronous"), devices=jax.devices())


def solve(centre):
    return js.minimize(bowl, BOX, SWARM, args=(centre,), max_iters=200).x


def mesh_of(kind):
    return jax.make_mesh((2,), ("m",), (kind,))


def assert_is_solved_in_shards(function, mesh):
    with jax.set_mesh(mesh):
        found = jax.jit(function)(jax.device_put(CENTRES, NamedSharding(mesh, P("m"))))
    np.testing.assert_allclose(found, CENTRES, atol=1e-2)
    assert [one.data.shape for one in found.addressable_shards] == [(2, 3)] * 2


def on_each_kind_of_mesh(search):
    for kind in (AxisType.Auto, AxisType.Explicit):
        assert_is_solved_in_shards(jax.vmap(search), mesh_of(kind))
    mesh = mesh_of(AxisType.Explicit)
    mapped = jax.shard_map(jax.vmap(search), mesh=mesh, in_specs=P("m"), out_specs=P("m"))
    assert_is_solved_in_shards(mapped, mesh)


def own_mesh():
    on_each_kind_of_mesh(solve)

    def fit(rows):
        def loss(x):
            return lax.psum(bowl(x[None], rows), "m")

        return js.minimize(loss, BOX, SWARM, max_iters=200).x[None]

    mesh = mesh_of(AxisType.Auto)
    found = jax.jit(jax.shard_map(fit, mesh=mesh, in_specs=P("m"), out_specs=P("m")))(CENTRES)
    np.testing.assert_allclose(found, [CENTRES.mean(0)] * 2, atol=1e-2)


def ask_and_tell():
    def search(centre):
        def step(state, _):
            x, state = js.ask(SWARM, state)
            return js.tell(SWARM, state, jax.vmap(bowl, (0, None))(x, centre)), None

        return lax.scan(step, js.init(SWARM, BOX, max_iters=200), length=200)[0].result.x

    on_each_kind_of_mesh(search)


def processes(address, index):
    jax.distributed.initialize(address, 2, int(index), coordinator_bind_address=address)
    assert (jax.device_count(), jax.local_device_count()) == (2, 1)
    several, one = spread_as_on_one(trials=3)[0], spread_as_on_one()[0]
    with pytest.raises(ValueError, match="max_time"):
        js.minimize(bowl, BOX, SWARM, devices=jax.devices(), max_time=1)
    with pytest.raises(ValueError, match="same seed"):
        js.minimize(bowl, BOX, SWARM, devices=jax.devices(), seed=int(index))
    print("found", several.fun.tolist(), one.fun.tolist())


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
