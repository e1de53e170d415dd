import os

import hypothesis
import jax
import pytest

from jaxswarm.engine.compat import float64_scope

os.environ["MPLBACKEND"] = "Agg"
jax.config.update("jax_numpy_rank_promotion", "raise")
hypothesis.settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=25, database=None
)
hypothesis.settings.load_profile("quick")


@pytest.fixture
def float64():
    with float64_scope():
        yield


@pytest.fixture(params=["float32", "float64"])
def precision(request):
    with float64_scope(request.param == "float64"):
        yield request.param
