import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

from jaxswarm.engine.random import Random, seed_words, threefry, trial_key


def words(*numbers):
    return [np.array([number], np.uint32) for number in numbers]


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # the known-answer vectors of Random123 for threefry2x32 with 13 rounds
        ((0, 0), (0, 0), (0x9D1C5EC6, 0x8BD50731)),
        ((0xFFFFFFFF,) * 2, (0xFFFFFFFF,) * 2, (0xFD36D048, 0x2D17272C)),
        ((0x243F6A88, 0x85A308D3), (0x13198A2E, 0x03707344), (0xBA3E4725, 0xF27D669E)),
    ],
)
def test_known_answers(counter, key, expected):
    assert np.ravel(threefry(words(*key), words(*counter))).tolist() == list(expected)


def test_twenty_rounds_are_jaxs_own_threefry():
    key, counter = np.array([7, 99], np.uint32), np.arange(8, dtype=np.uint32)
    ours = threefry(words(*key), (counter[:4], counter[4:]), rounds=20)
    np.testing.assert_array_equal(np.ravel(ours), threefry_2x32(key, counter))


@pytest.mark.parametrize("generator", ["inline", "jax"])
def test_distributions(generator, precision):
    random = Random(trial_key(seed_words(3), 0), 5, 2, 1, jnp.dtype(precision), generator)
    a, b = random.uniform_pair((20_000,))
    assert a.dtype == precision and a.min() >= 0 and a.max() < 1
    assert stats.kstest(a, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.03
    assert stats.kstest(random.normal((20_000,)), "norm").pvalue > 0.001
    assert stats.chisquare(np.bincount(random.integers(7, (20_000,)))).pvalue > 0.001


@pytest.mark.parametrize("generator", ["inline", "jax"])
def test_every_coordinate_of_the_counter_gives_new_numbers(generator):
    def draws(seed=0, trial=0, problem=0, sweep=0, site=0, particle=0):
        random = Random(
            trial_key(seed_words(seed), trial, problem),
            sweep,
            site,
            particle,
            jnp.float32,
            generator,
        )
        return np.ravel([random.bits((4,)), random.bits((4,))])

    changed = [
        draws(**{name: 1}) for name in ("seed", "trial", "problem", "sweep", "site", "particle")
    ]
    everything = np.concatenate([draws(), *changed])
    assert len(set(everything)) == len(everything)


def test_all_forms_of_a_seed_agree():
    for seed in (jax.random.key(5), jax.random.PRNGKey(5), np.int64(5), jnp.array(5)):
        np.testing.assert_array_equal(seed_words(seed), seed_words(5))
    with pytest.raises(TypeError, match="one int or one JAX key"):
        seed_words(1.5)
