import importlib.util
import math
import pickle

import pytest

import jaxswarm as js

optuna = pytest.importorskip("optuna")
from jaxswarm.optuna import SwarmSampler  # noqa: E402

SMALL = js.algorithms.inertia(particles=10)


@pytest.fixture(autouse=True)
def quiet():
    optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial):
    return (trial.suggest_float("a", -5, 5) - 1) ** 2 + trial.suggest_float("b", -5, 5) ** 2


def study_of(objective, trials, algorithm=SMALL, n_jobs=1, seed=0, **options):
    study = optuna.create_study(sampler=SwarmSampler(algorithm, seed), **options)
    study.optimize(objective, trials, n_jobs=n_jobs, catch=KeyError)
    return study


def points(study):
    return [tuple(trial.params.values()) for trial in study.trials]


def test_a_seed_repeats_a_study_and_a_sampler_can_be_pickled():
    study = study_of(bowl, 30)
    assert points(study) == points(study_of(bowl, 30)) != points(study_of(bowl, 30, seed=1))
    study = pickle.loads(pickle.dumps(study))
    study.optimize(bowl, 10)
    assert len(set(points(study))) == 40


def test_failed_pruned_and_enqueued_trials_in_threads():
    def objective(trial):
        value = bowl(trial)
        if trial.params["a"] < -2:
            raise KeyError
        if trial.params["b"] > 2:
            trial.report(-100, 0)
            raise optuna.TrialPruned
        return value

    study = study_of(objective, 0)
    study.enqueue_trial({"a": 9.0})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(objective, 1, catch=KeyError)
    study.optimize(objective, 400, n_jobs=3, catch=KeyError)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "FAIL", "PRUNED"}
    assert len(set(points(study))) == 401 and study.best_value < 0.02  # at random, 0.08


@pytest.mark.slow
def test_a_study_goes_on_from_its_storage(tmp_path):
    def resumed(trials):
        file = optuna.storages.journal.JournalFileBackend(str(tmp_path / "study.log"))
        stored = {"storage": optuna.storages.JournalStorage(file), "load_if_exists": True}
        return study_of(bowl, trials, None, study_name="bowl", **stored)

    for _ in range(8):  # none of these runs is long enough to find the minimum alone
        study = resumed(8)
    assert len(set(points(study))) == 64 and study.best_value < 1e-8


@pytest.mark.slow
def test_every_kind_of_parameter_in_a_conditional_space():
    def objective(trial):
        loss = abs(math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 4)
        loss += abs(math.log2(trial.suggest_int("width", 1, 1024, log=True)) - 5)
        loss += abs(trial.suggest_float("share", 0, 1, step=0.1) - 0.7)
        if trial.suggest_categorical("kind", ["tree", None, 3.5]) == "tree":
            return -loss - abs(trial.suggest_int("depth", 2, 20, step=3) - 11) / 10
        return -loss - 1 - trial.suggest_float("decay", 0, 1)

    best = study_of(objective, 400, None, direction="maximize").best_params
    assert math.log10(best.pop("rate")) == pytest.approx(-4, abs=0.05)
    assert best == {"width": 32, "share": pytest.approx(0.7), "kind": "tree", "depth": 11}


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
@pytest.mark.slow
def test_constraints():
    def objective(trial):
        value = bowl(trial)
        trial.set_constraint("right", 2 - trial.params["a"])
        return value

    assert study_of(objective, 500).best_value == pytest.approx(1, abs=0.1)


if importlib.util.find_spec("optuna.testing.pytest_samplers"):
    from optuna.testing import pytest_samplers as cases

    @pytest.mark.slow
    @pytest.mark.filterwarnings("ignore")
    class TestOptunasOwnCases(
        cases.BasicSamplerTestCase,
        cases.RelativeSamplerTestCase,
        cases.MultiObjectiveSamplerTestCase,
    ):
        @pytest.fixture
        def sampler(self):
            return lambda: SwarmSampler(SMALL)
