"""By intervention and interval: the weights, the share treated, and signs that positivity fails."""

import numpy as np
import pandas as pd

from superfit.engine import Array

from .._data.rows import Rows
from .._estimation.analysis import Analysis
from .._estimation.crossfit import ArmEstimate
from .._estimation.folds import DEFAULT_FOLDS
from .._estimation.steps import Arm, Step
from .._interventions.dose import DosePolicy
from .._models.context import Log

RARE = 0.005  # a fitted chance under this leaves a level without support
_LARGE_WEIGHT = 50.0
_DOMINANT_SHARE = 0.25  # of an interval's total weight
_UNSUPPORTED_SHARE = 0.01
_FEW_OUTSIDE, _MUCH_OUTSIDE = 30, 0.1  # people, and a share of them
_EFFECTIVE_SHARE = 0.05
_EFFECTIVE_A_FOLD = 5


def _share(values: Array, weights: Array) -> float:
    return float(np.average(values, weights=weights)) if weights.any() else np.nan


def _treatment_row(
    arm: Arm, step: Step, found: ArmEstimate, assignment: Array | None, sampling: Array
) -> dict[str, float]:
    if step.codes is None:
        return dict.fromkeys(("treated_observed", "treated_intervention", "unsupported"), np.nan)
    own = sampling[step.people]
    reached = own if found.weights is None else own * found.weights.entering[step]
    if isinstance(policy := arm.policy, DosePolicy):
        return dict.fromkeys(("treated_observed", "treated_intervention"), np.nan) | {
            "unsupported": _share(policy.outside(step.where), reached),
            "dose_observed": _share(policy.seen[step.where], own),
            "dose_intervention": _share(policy.moved[step.where], reached),
        }
    observed = _share(step.codes > 0, own)
    if assignment is None:
        return {
            "treated_observed": observed,
            "treated_intervention": _share(step.codes > 0, reached),
            "unsupported": 0.0,
        }
    assigned, levels = assignment[:, step.where], np.arange(len(assignment))[:, None]
    acts = arm.policy.acts[step.where]
    lacking = np.bincount(step.codes[acts], own[acts], len(assignment))[:, None] == 0
    if found.propensity is not None:
        lacking = lacking | (found.propensity[:, step.where] < RARE)
    moved = assigned * (levels != step.codes) * (not arm.policy.needs_propensity_to_assign)
    return {
        "treated_observed": observed,
        "treated_intervention": _share(1 - assigned[0], reached),
        "unsupported": _share((moved * lacking).sum(axis=0), reached),
    }


def _weight_row(step: Step, found: ArmEstimate, sampling: Array) -> dict[str, float]:
    if found.weights is None:
        return {}
    own, weights = sampling[step.seen_people], found.weights.cumulative[step][step.seen]
    total, positive = own * weights, weights[weights > 0]
    spread = np.quantile(positive, [0, 0.25, 0.5, 0.75, 0.99, 1]) if len(positive) else [np.nan] * 6
    return {
        "followers": len(positive),
        "effective_n": float(total.sum() ** 2 / (total**2).sum()) if total.any() else 0.0,
        "weight_mean": _share(weights, own),
        **{
            f"weight_{name}": value
            for name, value in zip(("min", "p25", "median", "p75", "p99", "max"), spread, strict=True)
        },
        "truncated": found.weights.truncated[step],
    }


def _owed_to_censoring(rows: Rows, arm: Arm, found: ArmEstimate, interval: int) -> bool:
    """Whether an interval's largest weight owes more to staying in follow-up than to following the strategy."""
    if found.weights is None:
        return False
    step = arm.outcome_stage.steps[interval]
    weights = found.weights.cumulative[step]
    history = (rows.person == step.people[weights.argmax()]) & (rows.interval <= interval)
    treatment = 1.0 if found.propensity is None else arm.policy.ratio(found.propensity)[history].prod()
    return bool(weights.max() > treatment**2)


def _advice(rows: Rows, arm: Arm, found: ArmEstimate, marked: pd.DataFrame) -> str:
    supported = not (marked["unsupported"] > _UNSUPPORTED_SHARE).any()
    if supported and _owed_to_censoring(rows, arm, found, int(marked["interval"].iloc[0])):
        return (
            "The cause is censoring: the estimate leans on a few people whom the models expected to be lost. Consider "
            "an earlier horizon, a simpler censoring model, or `truncate`"
        )
    limit = "narrow the cohort with `eligible`" if rows.decided_once else "limit it with `at`"
    return f"The estimate leans on extrapolation or on a few people; consider a milder intervention, or {limit}"


def _warn(rows: Rows, arm: Arm, found: ArmEstimate, table: pd.DataFrame, log: Log) -> None:
    signs = {
        "it assigns treatment that people with such histories (almost) never get": table["unsupported"]
        > _UNSUPPORTED_SHARE
    }
    if "weight_max" in table:
        dominant = _DOMINANT_SHARE * table["weight_mean"] * table["at_risk"]
        limit = dominant.clip(_LARGE_WEIGHT, 20 * _LARGE_WEIGHT)
        signs[f"weights reach {table['weight_max'].max():.3g}"] = table["weight_max"] > limit
        signs[f"the effective sample falls to {table['effective_n'].min():.3g}"] = (
            table["effective_n"] < _EFFECTIVE_SHARE * table["at_risk"]
        )
    if shown := {sign: marked for sign, marked in signs.items() if marked.any()}:
        flagged = table[np.any(list(shown.values()), axis=0)]
        advice = _advice(rows, arm, found, flagged)
        log.warn(f"Positivity looks violated for {arm.name!r}: {'; '.join(shown)}. {advice}", flagged["interval"])


def flag_small_folds(table: pd.DataFrame, folds: int, log: Log) -> None:
    """Targeting in a fold with an effective sample of m leaves about 1/m of the outcome models' bias.

    Up to the default folds this is only a note: a small cohort's last intervals are thin, and the cures add variance.
    """
    equal = (table["followers"] == table["at_risk"]) & (table["weight_min"] == table["weight_max"])
    small = table[(table["effective_n"] < _EFFECTIVE_A_FOLD * folds) & ~equal]
    if len(small):
        message = (
            f"The folds are too small for targeting within each (an effective sample under {_EFFECTIVE_A_FOLD} a "
            "fold), so part of any bias in the outcome models remains"
        )
        if folds > DEFAULT_FOLDS:
            log.warn(f"{message}; use fewer folds, or targeting='pooled'", small["interval"].tolist())
        else:
            log.note(message, small["interval"].tolist())


def diagnose(analysis: Analysis, found: list[ArmEstimate], log: Log) -> pd.DataFrame:
    sampling, tables = analysis.rows.weights, []
    for arm, own in zip(analysis.arms, found, strict=True):
        assignment = arm.policy.assignment(own.propensity)
        records = [
            {"intervention": arm.name, "interval": j, "at_risk": len(arm.stages[0].steps[j].rows)}
            | _treatment_row(arm, arm.stages[0].steps[j], own, assignment, sampling)
            | _weight_row(arm.outcome_stage.steps[j], own, sampling)
            for j in range(analysis.horizons[-1])
        ]
        tables.append(pd.DataFrame(records))
        is_dose = isinstance(arm.policy, DosePolicy)
        _warn(analysis.rows, arm, own, tables[-1].assign(unsupported=0.0) if is_dose else tables[-1], log)
        if is_dose and (share := tables[-1]["unsupported"]).max() > 0:
            # Any shift takes the last few of an unbounded dose's tail past the range.
            many = (share > _UNSUPPORTED_SHARE) & (share * tables[-1]["at_risk"] > _FEW_OUTSIDE)
            say = log.warn if (many | (share > _MUCH_OUTSIDE)).any() else log.note
            say(
                f"{arm.name!r} moves up to {100 * share.max():.3g}% of people outside the observed range of "
                f"{analysis.rows.treatment!r}, where the models can only extrapolate; a rule with ifelse() can leave "
                "them alone",
                np.flatnonzero(share > 0).tolist(),
            )
    return pd.concat(tables, ignore_index=True)


def weight_table(analysis: Analysis, found: list[ArmEstimate]) -> pd.DataFrame | None:
    """W for every row at risk, with a column an intervention."""
    rows = analysis.rows
    end = rows.of(analysis.horizons[-1] - 1).stop
    columns = {
        arm.name: np.concatenate(
            [own.weights.cumulative[arm.outcome_stage.steps[j]] for j in range(analysis.horizons[-1])]
        )
        for arm, own in zip(analysis.arms, found, strict=True)
        if own.weights is not None
    }
    levels, codes = [rows.ids, np.arange(rows.intervals)], [rows.person[:end], rows.interval[:end]]
    index = pd.MultiIndex(levels, codes, names=["id", "interval"], verify_integrity=False)
    return pd.DataFrame(columns, index=index) if columns else None
