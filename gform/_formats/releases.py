"""What earlier releases did otherwise, so that what they began can be finished as it was begun."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from superfit import InputError
from superfit.engine import Array

from .._data.cohort import Cohort
from .._estimation.options import Options
from .._estimation.plan import Plan
from .._inference.bootstrap import bootstrap_sample
from .._models.candidates import Candidate, IntervalTerm, PastTerm, ProductTerm
from .._models.past import ALREADY_TREATED, FIRST_INTERVAL, Summary
from .._runs.resumable import Checkpoint
from .checkpoint_identity import digest_of

_EXACT, _OF_A_DEVIATION = 1e-6, 0.1


@dataclass(frozen=True)
class Release:
    options: dict[str, Any]  # where its defaults differ from today's
    note: str


# By the version of the checkpoint that it wrote.
RELEASES = {
    1: Release(
        {
            "variance": "influence",
            "default_truncate": None,
            "default_learner": "paper",
            "default_stacking": "nested",
            "adds_terms": False,
            "width_term": False,
            "detect_closing": False,
            "weighted_quantiles": False,
        },
        "The checkpoint was begun by release 0.1.0, so the analysis went on under that release's settings: "
        "history=1 and variance='influence'. Delete it to start again with today's",
    ),
    2: Release(
        {"default_stacking": "nested", "default_truncate": None, "subgroup_terms": False},
        "The checkpoint was begun by an earlier release, so the analysis went on under that release's defaults. "
        "Only variance='robust' is today's, since that release's was too small for some contrasts. "
        "Delete it to start again with today's",
    ),
}


def checkpoint_version(options: Options) -> int | None:
    """That of the analysis's checkpoint; None if there is none yet."""
    if options.checkpoint is None:
        return None
    header = Checkpoint(Path(options.checkpoint), None).header()
    # A simulation study's file has version 1 too, and another kind of identity.
    return header.get("version") if header.get("version") != 1 or isinstance(header.get("identity"), str) else None


def as_begun(options: Options) -> tuple[Options, str | None]:
    """The options under the defaults of the release that began their checkpoint, and a note if that changes them."""
    version = checkpoint_version(options)
    if not isinstance(version, int) or version not in RELEASES:
        return options, None
    if version == 1 and not options.bootstrap:
        raise InputError(
            f"The checkpoint {options.checkpoint} is of a bootstrap. Set bootstrap as before, or choose another file."
        )
    return replace(options, **RELEASES[version].options), RELEASES[version].note


def cohort_as_begun(cohort: Cohort, options: Options) -> Cohort:
    """The cohort that the release which began the checkpoint made of the same table."""
    if not isinstance(cohort, Cohort) or checkpoint_version(options) not in (1, 2):
        return cohort
    earlier = cohort._as_read_before()
    if earlier is not cohort:
        earlier.notes.append(
            "The checkpoint was begun by an earlier release, so the table was cut into intervals and its missing "
            "values were filled as they were then (rules_version=2). Delete it to start again with today's rules."
        )
    return earlier


def identity_v1(plan: Plan, estimates: Array, checkpoint: Checkpoint) -> object:
    """Release 0.1.0 hashed the estimates too. If they round otherwise now, its first samples are drawn again."""
    stored = checkpoint.header().get("identity")
    own = digest_of(plan, np.round(estimates, 8).tolist()).hexdigest()
    if own == stored:
        return own
    done = Checkpoint(checkpoint.path, stored).read()
    draws = {number: np.array(draw, dtype=float) for number, draw in done.items() if isinstance(draw, list)}
    if not done:
        return stored
    if not draws or any(draw.shape != estimates.shape for draw in draws.values()):
        return own
    tolerance = np.full(len(estimates), _EXACT)
    if not all(r.is_glm for r in plan.regressions):
        tolerance += _OF_A_DEVIATION * np.sqrt(np.nan_to_num(np.array(list(draws.values())) - estimates) ** 2).mean(0)
    for number in list(draws)[:2]:
        again = bootstrap_sample(plan, number)
        if isinstance(again, str) or not np.isclose(again, draws[number], 0, tolerance, equal_nan=True).all():
            return own
    return stored


def term_of_checkpoint_v2(block: int, index: int, dose_multipliers: list[str]) -> Candidate:
    """Version 2 stored every kind of added term as two numbers."""
    if block >= 0:
        summaries: list[Summary] = ["first", "sum", "mean", "max"]
        return PastTerm(summaries[block] if block < len(summaries) else block - 3, index)
    if block == -1000:
        return IntervalTerm(index)
    return ProductTerm([FIRST_INTERVAL, ALREADY_TREATED, *dose_multipliers][-block - 1], None if index < 0 else index)
