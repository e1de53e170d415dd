"""Files that version 1 of each format wrote. They must open for ever: never write them again."""

import pathlib

import numpy as np
import xarray as xr

import jaxswarm as js

STORED = pathlib.Path(__file__).parent / "stored" / "v1"


def test_a_study_opens_from_its_pieces_and_from_its_results():
    data = js.load(STORED / "study")
    xr.testing.assert_equal(data, js.load(STORED / "study" / "results.nc"))
    assert data.error.shape == (1, 1, 2) and (data.nfev == 20).all()
    np.testing.assert_allclose(data.best, (data.x**2).sum("coordinate"))


def test_a_checkpoint_opens_and_goes_on():
    algorithm = js.algorithms.default(4)
    state = js.restore(STORED / "checkpoint.npz", js.init(algorithm, [(-1, 1)] * 2, max_evals=40))
    assert (state.result.nfev, state.result.fun) == (8, 0.5)
    x, state = js.ask(algorithm, state)
    assert js.tell(algorithm, state, np.zeros(len(x))).result.nfev == 12
