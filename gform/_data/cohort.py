"""The cohort: a validated table that owns its risk sets."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from superfit import InputError

from .columns import as_table, name_list
from .events import events_to_long
from .long import Layout, read_long
from .rows import Rows
from .wide import wide_to_long


def _given(**roles: Any) -> dict[str, Any]:
    return {role: name for role, name in roles.items() if name is not None}


def _codings(positive: Any) -> dict[str, Any]:
    if not isinstance(positive, Mapping | None):
        raise InputError("positive must map a column's name to the value that means 1.")
    return dict(positive or {})


def _reading_notes(table: Any) -> list[str]:
    """What `read_table` assumed or skipped."""
    notes = table.attrs.get("notes") if isinstance(table, pd.DataFrame) else None
    return [str(note) for note in notes] if isinstance(notes, list) else []


class Cohort:
    """People followed over intervals 0, 1, ...; in each: covariates, then treatment, censoring and the event.

    Build one with `from_long`, `from_wide` or `from_events`.

    Attributes
    ----------
    notes : list of str
        What was done to the table, such as rows past the event that are not used.
    """

    def __init__(self, rows: Rows, notes: list[str]) -> None:
        self._rows = rows
        self.notes = notes
        self.warnings: list[str] = []
        self._eligible: str | None = None
        self._left_out = 0

    @classmethod
    def from_long(
        cls,
        table: Any,
        *,
        id: str | None = None,
        time: str | None = None,
        treatment: str,
        event: str | None = None,
        censored: str | None = None,
        baseline: Sequence[str] = (),
        time_varying: Sequence[str] = (),
        absorbing: bool = False,
        weights: str | None = None,
        cluster: str | None = None,
        competing: str | None = None,
        outcome: str | None = None,
        positive: Mapping[str, Any] | None = None,
        factors: Sequence[str] = (),
        missing: str | Sequence[str] = "error",
        day_first: bool | None = None,
    ) -> Self:
        """Build a cohort from one row a person and interval, in any order.

        Parameters
        ----------
        table : data frame
        id, time : str
            Times are evenly spaced numbers or dates. For a point treatment both may be left out.
        treatment : str
            Binary, with up to 20 levels, or continuous.
        event, competing : str
            1 in the interval in which it happens.
        censored : str, optional
            1 in the interval in which the person is lost before its outcome is seen.
        baseline, time_varying : list of str
            The covariates. Formulas and rules can read only these, the treatment and the time.
        absorbing : bool
            Treatment, once started, never stops.
        weights, cluster : str, optional
            Each person's sampling weight, and cluster.
        outcome : str
            In place of `event`: a binary or continuous outcome, read in the last interval.
        positive : mapping, optional
            For a binary column not coded 0/1, TRUE/FALSE or yes/no: the value that means 1.
        factors : list of str
            Columns to treat as factors although they hold numbers.
        missing : {"error", "carry_forward", "indicator"} or a list of them
            What to do with missing covariates. "indicator" fills in the median or the commonest
            level, and adds a covariate ``<name>_missing``.
        day_first : bool, optional
            How to read dates such as 01/02/2024.
        """
        if treatment is None or (time is not None and id is None):
            raise InputError("A cohort needs treatment, and with a time column it needs id too.")
        roles = _given(
            id=id, time=time, treatment=treatment, event=event, censored=censored, competing=competing,
            outcome=outcome, weights=weights, cluster=cluster,
        )  # fmt: skip
        layout = Layout(
            roles, name_list(baseline, "baseline"), name_list(time_varying, "time_varying"), absorbing,
            _codings(positive), name_list(factors, "factors"), missing, day_first,
        )  # fmt: skip
        rows, notes = read_long(as_table(table), layout)
        return cls(rows, _reading_notes(table) + notes)

    @classmethod
    def from_wide(
        cls,
        table: Any,
        *,
        id: str | None = None,
        treatment: Any,
        event: Any = None,
        censored: Any = None,
        uncensored: Any = None,
        baseline: Sequence[str] = (),
        time_varying: Any = (),
        absorbing: bool = False,
        weights: str | None = None,
        cluster: str | None = None,
        competing: Any = None,
        outcome: str | None = None,
        positive: Mapping[str, Any] | None = None,
        factors: Sequence[str] = (),
        missing: str | Sequence[str] = "error",
    ) -> Self:
        """Build a cohort from one row a person, with a column for each variable and interval.

        Parameters
        ----------
        treatment, event, censored, competing : list of str
            One column an interval. ``["A_0", "A_1"]`` becomes the variable ``A``;
            ``{"A": [...]}`` names it. One treatment column is a treatment fixed at baseline.
        uncensored : list of str
            In place of `censored`, for lmtp's coding: 1 while still followed.
        time_varying : mapping or list of lists
            ``{"L": ["L_0", "L_1"]}``, or as in lmtp one list of columns an interval.

        The other parameters are those of `from_long`.
        """
        codings = _codings(positive)
        varying = {"treatment": treatment} | _given(
            event=event, censored=censored, uncensored=uncensored, competing=competing
        )
        fixed = _given(id=id, weights=weights, cluster=cluster, outcome=outcome)
        long, roles = wide_to_long(
            as_table(table), fixed, varying, name_list(baseline, "baseline"), time_varying, codings
        )
        long.attrs = {"notes": _reading_notes(table)}
        return cls.from_long(long, **roles, absorbing=absorbing, positive=codings, factors=factors, missing=missing)

    @classmethod
    def from_events(
        cls,
        table: Any,
        *,
        id: str | None = None,
        treatment: Any,
        event: str,
        end: str,
        width: float,
        intervals: int | None = None,
        start: str | None = None,
        baseline: Sequence[str] = (),
        time_varying: Any = (),
        weights: str | None = None,
        cluster: str | None = None,
        competing: str | None = None,
        positive: Mapping[str, Any] | None = None,
        factors: Sequence[str] = (),
        missing: str | Sequence[str] = "error",
        day_first: bool | None = None,
    ) -> Self:
        """Build a cohort from one row a person, with the days or dates on which things began.

        Interval j covers (j width, (j + 1) width]. A status is 1 if it began by the interval's
        start, so treatment is absorbing. Someone last seen before an interval's end is censored in it.

        Parameters
        ----------
        treatment : str
            When treatment began; empty if never. ``"gvhd_day"`` becomes the status ``gvhd``;
            ``{"name": column}`` names it.
        time_varying : list of str or mapping
            Other statuses, in the same form.
        end : str
            When follow-up ended.
        event, competing : str
            Whether it ended with that event.
        width : float
            The length of an interval, in days or the columns' unit.
        intervals : int, optional
            How many to keep; by default, up to the longest follow-up.
        start : str, optional
            When follow-up began. Needed with dates.

        The other parameters are those of `from_long`.
        """
        codings = _codings(positive)
        ends = {"event": event} | _given(competing=competing)
        long, roles, notes = events_to_long(
            as_table(table), _given(id=id, weights=weights, cluster=cluster), ends,
            name_list(baseline, "baseline"), treatment, time_varying, start, end, width, intervals, codings, day_first,
        )  # fmt: skip
        long.attrs = {"notes": _reading_notes(table) + notes}
        return cls.from_long(long, **roles, absorbing=True, positive=codings, factors=factors, missing=missing)

    @property
    def n_people(self) -> int:
        return self._rows.people

    @property
    def n_intervals(self) -> int:
        return self._rows.intervals

    def to_frame(self) -> pd.DataFrame:
        """The rows at risk in long form, as the estimators see them."""
        rows = self._rows
        by_role = {"censored": rows.censored.astype(int)}
        by_role |= {role: np.where(rows.censored, np.nan, getattr(rows, role)) for role in ("competing", "event")}
        by_role |= {"weights": rows.weights[rows.person], "cluster": rows.clusters[rows.person]}
        if rows.outcome is not None:
            by_role["outcome"] = np.where(rows.interval == rows.intervals - 1, rows.outcome[rows.person], np.nan)
        data = {rows.roles.get("id", "id"): rows.ids[rows.person]}
        data |= {rows.roles["time"]: rows.interval} if "time" in rows.roles else {}
        data |= {name: rows.columns[name] for name in (*rows.baseline, *rows.time_varying, rows.treatment)}
        data |= {
            rows.roles[r]: values for r, values in by_role.items() if r in rows.roles and rows.roles[r] not in data
        }
        return pd.DataFrame(data).take(np.argsort(rows.person, kind="stable")).reset_index(drop=True)

    def summary(self) -> pd.DataFrame:
        """The cohort's flow: by interval, how many are at risk and treated, and how they leave."""
        rows = self._rows
        counts: dict[str, Any] = {"at_risk": np.ones(rows.count)}
        if rows.levels is not None:
            counts["treated"] = rows.codes > 0
            counts["newly_treated"] = (rows.codes > 0) & (rows.lag(rows.codes, 1) == 0)
        counts["censored"] = rows.censored
        counts |= {"events": rows.event} if rows.outcome is None else {}
        counts |= {"competing": rows.competing} if "competing" in rows.roles else {}
        counts |= {"lost_after": rows.lost} if rows.lost.any() else {}
        table = {name: rows.tally(marked).astype(int) for name, marked in counts.items()}
        return pd.DataFrame({"interval": np.arange(rows.intervals), **table})

    def __repr__(self) -> str:
        rows = self._rows
        ending = f"{rows.event.sum():,} events" if rows.outcome is None else f"outcome {rows.roles['outcome']!r}"
        return (
            f"Cohort of {rows.people:,} people over {rows.intervals} interval{'s' * (rows.intervals > 1)}: "
            f"treatment {rows.treatment!r}, {ending}, {rows.censored.sum():,} censored"
        )
