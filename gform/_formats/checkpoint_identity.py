"""What ties a checkpoint to its analysis."""

import hashlib
import re

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._estimation.request import Request
from .._inference.bootstrap import bootstrap_sample
from .._interventions.dose import DosePolicy
from .._runs.resumable import Checkpoint

_EXACT, _OF_A_DEVIATION = 1e-6, 0.1


def _digest(request: Request, *more: object) -> "hashlib._Hash":
    plan = request.plan
    digest = hashlib.sha256(pd.util.hash_pandas_object(request.cohort.to_frame(), index=False).to_numpy().tobytes())
    settings = (plan.analysis.estimator.name, plan.analysis.horizons, plan.seed, plan.targeting, plan.truncate)
    digest.update(repr((*settings, list(request.interventions), *more)).encode())
    return digest


def _spelled(value: object) -> object:
    """A learner's class and arguments, in full and without addresses in memory."""
    if hasattr(value, "get_params") and not isinstance(value, type):
        arguments = {name: own for name, own in value.get_params(deep=False).items() if name != "n_jobs"}
        return type(value).__name__, _spelled(arguments)
    if isinstance(value, dict):
        return sorted((str(name), str(_spelled(own))) for name, own in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return [_spelled(own) for own in value]
    return re.sub(r" at 0x\w+", "", repr(value))


def identity(request: Request) -> dict[str, str]:
    """A digest of the data, the settings and what each rule assigns. No fitted number enters it."""
    analysis = request.plan.analysis
    models = [
        (
            role,
            j,
            model.formula,
            _spelled(model.learner),
            model.pool,
            model.history,
            model.family,
            _spelled(model.known),
        )
        for role, given in analysis.models.items()
        for j, model in (sorted(given.items()) if isinstance(given, dict) else [(None, given)])
    ]
    rows = analysis.rows
    digest = _digest(
        request, models, rows.absorbing, rows.roles, rows.baseline, rows.time_varying, rows.breaks.tolist()
    )
    arrays = [*request.plan.folds, *request.plan.groups.values()]
    for arm in analysis.arms:
        policy, treatment = arm.policy, arm.treatment
        even = None if treatment is None else np.full((treatment.levels, analysis.rows.count), 1 / treatment.levels)
        arrays += [policy.acts, policy.codes, policy.assignment(even)]
        arrays += [policy.moved] if isinstance(policy, DosePolicy) else []
        arrays += [np.array(policy.confounding.ratio)] if policy.confounding else []
    for values in arrays:
        digest.update(b"" if values is None else (np.asarray(values, dtype=float).round(8) + 0.0).tobytes())
    return {"analysis": digest.hexdigest()}


def is_from_first_release(checkpoint: Checkpoint) -> bool:
    return isinstance(checkpoint.stored_identity(), str)


def first_release_identity(request: Request, estimates: Array, checkpoint: Checkpoint) -> object:
    """Release 0.1.0 hashed the estimates too. If they round otherwise now, its first samples are drawn again."""
    stored = checkpoint.stored_identity()
    own = _digest(request, np.round(estimates, 8).tolist()).hexdigest()
    if own == stored:
        return own
    done = Checkpoint(checkpoint.path, stored).read()
    draws = {number: np.array(draw, dtype=float) for number, draw in done.items() if isinstance(draw, list)}
    if not done:
        return stored
    if not draws or any(draw.shape != estimates.shape for draw in draws.values()):
        return own
    tolerance = np.full(len(estimates), _EXACT)
    if not all(r.is_glm for schedule in request.plan.analysis.schedules for r in schedule.regressions):
        tolerance += _OF_A_DEVIATION * np.sqrt(np.nan_to_num(np.array(list(draws.values())) - estimates) ** 2).mean(0)
    for number in list(draws)[:2]:
        again = bootstrap_sample(request.plan, number)
        if isinstance(again, str) or not np.isclose(again, draws[number], 0, tolerance, equal_nan=True).all():
            return own
    return stored
