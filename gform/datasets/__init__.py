"""Two real cohorts to try things on."""

from importlib import resources

import pandas as pd

from .._data.cohort import Cohort

__all__ = ["bone_marrow", "bone_marrow_long", "nhefs"]


def _read(name: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(name).open("rb") as file:
        return pd.read_csv(file)


def bone_marrow() -> pd.DataFrame:
    """137 leukaemia patients after bone-marrow transplant, one row each.

    `platelets_day`, `relapse_day` and `gvhd_day` are the days of platelet recovery, relapse and
    graft-versus-host disease, empty if never. `last_day` and `died` end follow-up.

    As analysed by Keil et al., Epidemiology 2014;25:889-97; from the zepid 0.9.1 package (MIT licence).

    Examples
    --------
    >>> import gform
    >>> len(gform.datasets.bone_marrow())
    137
    """
    return _read("bone_marrow.csv")


def bone_marrow_long() -> pd.DataFrame:
    """The `bone_marrow` cohort in twelve 60-day intervals, one row a person and interval.

    Examples
    --------
    >>> import gform
    >>> gform.datasets.bone_marrow_long().time.nunique()
    12
    """
    table = Cohort.from_events(
        bone_marrow(),
        id="id",
        treatment="gvhd_day",
        event="died",
        end="last_day",
        width=60,
        intervals=12,
        baseline=["age", "male", "cmv", "lymphoblastic", "wait_days"],
        time_varying=["platelets_day", "relapse_day"],
    ).to_frame()
    return table.astype({name: int for name in table if name != "died"})


def nhefs() -> pd.DataFrame:
    """1,629 smokers from the NHANES I Epidemiologic Follow-up Study (US National Center for Health Statistics).

    `qsmk` is quitting smoking; `death` and `months` are ten years of follow-up; `wt82_71` is
    the change in weight in kg, missing for 63.

    The extract of Hernán and Robins, *Causal Inference: What If*; from the causaldata package (MIT licence).

    Examples
    --------
    >>> import gform
    >>> len(gform.datasets.nhefs())
    1629
    """
    return _read("nhefs.csv")
