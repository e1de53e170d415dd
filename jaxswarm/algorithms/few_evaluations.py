"""What `default` runs when the budget is short. The constants come from sweeps on bbobax."""

from jaxswarm import strategies
from jaxswarm.engine.algorithm import Algorithm

# Beyond these, the fits take much time and save few evaluations.
_MOST_EVALS, _MOST_EVALS_PER_DIM, _MOST_DIMS = 10_000, 1000, 50


def is_worth_a_model(dim: int, max_evals: int) -> bool:
    return dim <= _MOST_DIMS and max_evals <= min(_MOST_EVALS, _MOST_EVALS_PER_DIM * dim)


def few_evaluations(algorithm: Algorithm, dim: int) -> Algorithm:
    """The regime for short budgets: a model, axes that are learnt faster, and earlier restarts."""
    # Screening draws the swarm together, so it needs more turbulence than it would alone.
    motion = strategies.PrincipalAxes(
        share=0.65, learning=0.11, turbulence=0.75, drift=1.1, homing=0.6
    )
    return algorithm.replace(
        topology=strategies.Elite(0.25),
        coefficients=strategies.Inertia(0.35, 1.6, 1.2),
        motion=strategies.ModelGuided(motion),
        refine=strategies.ProbingRestart(
            patience=30, rtol=1e-11, hopeless=0.02, probes=20.0, jump=0.09
        ),
    )
