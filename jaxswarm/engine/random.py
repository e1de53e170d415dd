"""Counter-based random numbers that fuse into the arithmetic that uses them.

Threefry-2x32-20 (Salmon et al. 2011) turns the seed into a key for each trial, and that into a
key for each step. Under the step's key, an element's index goes twice through the finaliser of
MurmurHash3 (Appleby 2011). Threefry for each element, even at 13 rounds, cost as much as the rest
of the step. All arithmetic is 32-bit, so the bits are the same on every device and in either
precision.
"""

import functools
import math
import numbers
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxswarm.engine.batching import own_row
from jaxswarm.engine.compat import by_platform, compute_once

GENERATORS = ("inline", "jax")

_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)
_KEY_PARITY = np.uint32(0x1BD11BDA)
_DRAWS_PER_SITE = 2**12
# Sizes of a swarm's draw that a CPU stores. Less is not worth the kernels; more leaves the cache.
_STORED = range(20, 100_000)
_IN_TWO_LOOPS = 256  # from this size on, the first round is stored too, and so is made only once


# Jitted so that it is traced and batched once, not at each use.
@jax.jit
def threefry(key: Array, counter: Any) -> Array:
    """Encrypt a pair of counters under a pair of uint32 words."""
    schedule = (key[0], key[1], key[0] ^ key[1] ^ _KEY_PARITY)
    a, b = (jnp.asarray(word).astype(jnp.uint32) for word in counter)
    a, b = a + key[0], b + key[1]
    for done in range(1, 21):
        shift = _ROTATIONS[(done - 1) % 8]
        a = a + b
        b = ((b << shift) | (b >> (32 - shift))) ^ a
        if done % 4 == 0:
            injection = done // 4
            a = a + schedule[injection % 3]
            b = b + (schedule[(injection + 1) % 3] + injection)
    return jnp.stack([a, b])


def murmur(h: Any) -> Any:
    """MurmurHash3's 32-bit finaliser, of a JAX or NumPy array."""
    h = (h ^ (h >> 16)) * np.uint32(0x85EBCA6B)
    h = (h ^ (h >> 13)) * np.uint32(0xC2B2AE35)
    return h ^ (h >> 16)


def _first_round(key: Array, salts: Any, element: Array) -> Array:
    return murmur(element + (key[0] ^ salts[0]))


def _second_round(key: Array, salts: Any, inner: Array) -> tuple[Array, Array]:
    return murmur(inner ^ (key[1] + salts[1])), murmur(inner + ((key[0] + key[1]) ^ salts[2]))


@jax.jit
def _hashed(key: Array, salts: Any, element: Array) -> tuple[Array, Array]:
    return _second_round(key, salts, _first_round(key, salts, element))


@functools.partial(jax.jit, static_argnames=("shape", "order"))
def jaxswarm_bits(
    key: Array, salts: Any, first: Any, shape: tuple[int, ...], order: tuple[int, ...] | None = None
) -> tuple[Array, Array]:
    """The same bits from flat loops of their own, which fill a CPU's vectors.

    Fused with float64 arithmetic on rows they fill half, and the end of each row is scalar.
    `compiler.particles_last` knows this call by its name, and asks for an `order` of the axes.
    """
    indices = (
        np.arange(math.prod(shape), dtype=np.uint32)
        .reshape(shape)
        .transpose(order or range(len(shape)))
    )
    element, offset = jnp.asarray(indices.ravel()), first * math.prod(shape[1:])
    if element.size < _IN_TWO_LOOPS:
        a, b = compute_once(lambda: _hashed(key, salts, element + offset), (element, element))
    else:
        inner = compute_once(lambda: _first_round(key, salts, element + offset), element)
        a, b = compute_once(lambda: _second_round(key, salts, inner), (inner, inner))
    return a.reshape(indices.shape), b.reshape(indices.shape)


def seed_words(seed: Any) -> Any:
    """The two uint32 words of an int or a JAX key. `n` and `jax.random.key(n)` agree."""
    if isinstance(seed, numbers.Integral) and not isinstance(seed, bool):
        return np.array(divmod(int(seed) % 2**64, 2**32), np.uint32)
    if isinstance(seed, Array | np.ndarray):
        if jnp.issubdtype(seed.dtype, jax.dtypes.prng_key):
            if seed.shape == ():
                words = jax.random.key_data(seed)
                return words if words.shape == (2,) else jax.random.bits(seed, (2,), jnp.uint32)
        elif seed.shape == (2,) and seed.dtype == np.uint32:
            return seed
        elif seed.shape == () and jnp.issubdtype(seed.dtype, jnp.integer):
            high = seed >> 32 if seed.dtype.itemsize == 8 else jnp.where(seed < 0, -1, 0)
            return jnp.stack([high.astype(jnp.uint32), seed.astype(jnp.uint32)])
    raise TypeError(
        f"seed must be one int or one JAX key, not {seed!r}. For several runs, pass trials= or "
        "vmap over seeds."
    )


def trial_key(words: Array, trial: Any, problem: Any = 0) -> Array:
    """The key of one trial. Nothing but the seed, the trial and the problem enters it."""
    return threefry(words, (trial, problem))


def step_key(trial: Array, step: Any) -> Array:
    return threefry(trial, (step, 0))


class Random:
    """The numbers of one trial, step, strategy and particle.

    Each call in a strategy's source gives fresh numbers. A call in the body of a `lax` loop is
    traced once, so there take `key()` and split it.
    """

    def __init__(
        self,
        key: Array,
        site: int,
        particle: Any,
        dtype: Any,
        generator: str,
        together: int = 1,
        first: Any = 0,
    ) -> None:
        # So many particles, from `first` on, make the same calls at once.
        self._together, self._first = together, jnp.asarray(first).astype(jnp.uint32)
        self._key = key
        self._particle = jnp.asarray(particle).astype(jnp.uint32)
        self._draw = site * _DRAWS_PER_SITE
        self._dtype = dtype
        self._generator = generator

    def bits(self, shape: tuple[int, ...] = ()) -> tuple[Array, Array]:
        """Two independent arrays of uint32."""
        draw, self._draw = self._draw, self._draw + 1
        if self._generator == "jax":
            key = jax.random.wrap_key_data(self._key, impl="threefry2x32")
            for word in (draw, self._particle):
                key = jax.random.fold_in(key, word)
            both = jax.random.bits(key, (2, *shape), jnp.uint32)
            return both[0], both[1]
        size = math.prod(shape)
        salts = murmur(np.arange(3 * draw + 1, 3 * draw + 4, dtype=np.uint32))
        worth_storing = self._together > 1 and self._together * size in _STORED

        def fused(key: Array, particle: Array, first: Array) -> tuple[Array, Array]:
            return _hashed(key, salts, particle * size + lax.iota(jnp.uint32, size).reshape(shape))

        def stored(key: Array, particle: Array, first: Array) -> tuple[Array, Array]:
            return own_row(
                jaxswarm_bits(key, salts, first, (self._together, *shape)), particle - first
            )

        if worth_storing:
            return by_platform(stored, fused, self._key, self._particle, self._first)
        return fused(self._key, self._particle, self._first)

    def uniform_pair(self, shape: tuple[int, ...] = ()) -> tuple[Array, Array]:
        """Two independent arrays uniform on [0, 1), for the price of one."""
        a, b = self.bits(shape)
        return self._unit(a), self._unit(b)

    def uniform(self, shape: tuple[int, ...] = ()) -> Array:
        """Uniform on [0, 1), with 32 random bits in float64 and 24 in float32."""
        return self._unit(self.bits(shape)[0])

    def normal(self, shape: tuple[int, ...] = ()) -> Array:
        """Standard normal, by Box and Muller's transform."""
        radius, angle = self.uniform_pair(shape)
        return jnp.sqrt(-2 * jnp.log1p(-radius)) * jnp.cos(2 * np.pi * angle)

    def nearly_normal(self, shape: tuple[int, ...] = ()) -> Array:
        """A sum of four uniform numbers, with mean 0 and variance 1. It is far quicker to draw."""
        first, second = ((word >> 16) + (word & 0xFFFF) for word in self.bits(shape))
        centred = (first + second).astype(jnp.int32) - 2 * 0xFFFF
        return centred.astype(self._dtype) * (math.sqrt(3) / 2**16)

    def integers(self, count: int | Array, shape: tuple[int, ...] = ()) -> Array:
        """Uniform on 0, ..., count - 1."""
        return (self.bits(shape)[0] % jnp.asarray(count).astype(jnp.uint32)).astype(jnp.int32)

    def key(self) -> Array:
        """A fresh key for `jax.random`."""
        return jax.random.wrap_key_data(jnp.stack(self.bits()), impl="threefry2x32")

    def branch(self, number: Array) -> "Random":
        """A stream of its own for each `number`, which may be mapped over."""
        return Random(jnp.stack(self.bits()), 0, number, self._dtype, self._generator)

    def _unit(self, bits: Array) -> Array:
        # Signed integers convert to floats in one vector instruction; unsigned ones do not.
        signed = lax.bitcast_convert_type(bits, jnp.int32)
        if self._dtype == jnp.float64:
            return signed.astype(self._dtype) * 2.0**-32 + 0.5
        return (signed >> 8).astype(self._dtype) * 2.0**-24 + 0.5
