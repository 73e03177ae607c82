"""Synthetic cohorts with known answers.

``"study1"`` and ``"study2"`` are the simulation designs of Wen, Marcus and Young (arXiv 2112.00807).
``"application"`` imitates the shape of their cohort; its people and effects are invented.
"""

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Seed, one_of, root_seed, whole_number

from .. import _limits
from .._data.cohort import Cohort
from .._interventions.base import Intervention
from ._designs import PROCESSES
from ._histories import draw, exact_survival, simulated_survival

__all__ = ["cohort", "table", "true_survival"]


def table(design: str, n: int = 1103, *, random_state: Seed = 0) -> pd.DataFrame:
    """Draw `n` people from a design, as one row a person and interval. The event is empty where censored.

    Parameters
    ----------
    design : {"study1", "study2", "application"}
    n : int
        How many people.
    random_state : int or None
        The seed.

    Examples
    --------
    >>> import gform
    >>> gform.simulate.table("study1", 50).id.nunique()
    50
    """
    process = PROCESSES[one_of(design, "design", PROCESSES)]
    n, random = (
        whole_number(n, "n", 1, _limits.ROWS // process.intervals),
        np.random.default_rng(root_seed(random_state)),
    )
    histories = draw(process, n, random, [])
    censored = np.array([random.random(n) < process.is_censored(now) for now in histories.intervals])
    event = np.array([random.random(n) >= process.survives(now) for now in histories.intervals])
    ended = censored | event
    person, interval = np.nonzero((np.cumsum(ended, axis=0, dtype=np.int16) == ended).T)
    rows = interval * n + person
    columns = {
        name: histories.stacked(name)[rows] for name in (*process.baseline, *process.time_varying, process.treatment)
    }
    columns = {name: values.astype(int) if values.dtype == np.int8 else values for name, values in columns.items()}
    ends = {"censored": censored.ravel()[rows].astype(int), "event": np.where(censored, np.nan, event).ravel()[rows]}
    result = pd.DataFrame({"id": person + 1, "time": interval, **columns, **ends})
    result.attrs["synthetic"] = True
    return result


def cohort(design: str, n: int = 1103, *, random_state: Seed = 0) -> Cohort:
    """The same draw as `table`, as a `Cohort` that is labelled as synthetic in every result.

    Parameters
    ----------
    design : {"study1", "study2", "application"}
    n : int
        How many people.
    random_state : int or None
        The seed.

    Examples
    --------
    >>> import gform
    >>> gform.simulate.cohort("study2", 200).n_intervals
    5
    """
    data = table(design, n, random_state=random_state)
    process = PROCESSES[design]
    result = Cohort.from_long(
        data,
        id="id",
        time="time",
        treatment=process.treatment,
        event="event",
        censored="censored",
        baseline=process.baseline,
        time_varying=process.time_varying,
        absorbing=process.absorbing,
    )
    result.notes.append(f"This cohort is synthetic, drawn from the design {design!r}.")
    return result


def true_survival(
    design: str, intervention: Intervention, *, n: int | None = None, random_state: Seed = 0
) -> pd.DataFrame:
    """True survival at each time under an intervention, with its Monte Carlo error `mc_se`.

    Parameters
    ----------
    design : {"study1", "study2", "application"}
        Study 1's is exact, a sum over all histories. The others are simulated.
    intervention : intervention
    n : int, optional
        How many people to simulate: by default 500,000 for study 2 and 50,000 for the application.
    random_state : int or None
        The seed.

    Examples
    --------
    >>> import gform
    >>> print(gform.simulate.true_survival("study1", gform.Natural()).survival.round(4).iloc[-1])
    0.1609
    """
    process = PROCESSES[one_of(design, "design", PROCESSES)]
    if not isinstance(intervention, Intervention) or len(intervention._grid()) > 1:
        raise InputError("true_survival takes one intervention, with one delta.")
    intervention = intervention._grid()[0][1]
    if design == "study1":
        if n is not None:
            raise InputError("Study 1's true values are exact, so n does not apply. Leave it out.")
        survival, error = exact_survival(process, intervention), np.zeros(process.intervals)
    else:
        default = 500_000 if design == "study2" else 50_000
        count = whole_number(default if n is None else n, "n", 2, _limits.ROWS // process.intervals)
        survival, error = simulated_survival(process, intervention, count, root_seed(random_state))
    return pd.DataFrame({"time": np.arange(1, process.intervals + 1), "survival": survival, "mc_se": error})
