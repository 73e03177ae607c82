"""What `estimate` returns."""

import html
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from superfit import InputError
from superfit.engine import Array, one_of, suggest, whole_number

from .._runs.files import write_file
from .inference import e_value
from .record import Record, from_json, to_json


def wrapped(paragraphs: list[str]) -> str:
    return "\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in paragraphs)


class Result:
    """Estimates under each intervention, with their inference and diagnostics.

    `time` in its tables is the horizon: the number of intervals completed.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def estimands(self) -> dict[str, str]:
        """For each intervention, what is estimated, in a sentence."""
        return dict(self._record.estimands)

    @property
    def robustness(self) -> str:
        """Which models must be right."""
        return self._record.robustness

    @property
    def notes(self) -> list[str]:
        """What was done about sparse or untidy data."""
        return list(self._record.notes)

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust the estimates."""
        return list(self._record.warnings)

    def _columns(self, name: str) -> Array:
        names, count = list(self._record.estimands), len(self._record.horizons)
        if name not in names:
            raise InputError(f"There is no intervention {name!r}. {suggest(name, names)}")
        return names.index(name) * count + np.arange(count)

    def _position(self, time: Any) -> int:
        horizons = self._record.horizons
        if time is not None and time not in horizons:
            raise InputError(f"time={time!r} is not among the horizons, {horizons}.")
        return -1 if time is None else horizons.index(time)

    def _estimates(self, columns: Array, bands: bool) -> pd.DataFrame:
        record = self._record
        table = record.inference.linear(
            columns, np.eye(len(columns)), 0, "logit" if record.bounded else "identity", bands
        )
        if record.measure == "survival":
            table.insert(1, "risk", 1 - table["estimate"])
        return table.rename(columns={"estimate": record.measure})

    def to_frame(self, *, bands: bool = False, raw: bool = False) -> pd.DataFrame:
        """One row an intervention and time: survival, risk, se, and the interval for survival.

        An end-of-follow-up outcome has `mean` in place of survival and risk. `bands` adds limits
        that hold at all times at once. `raw` adds the estimates before they were made monotone.
        """
        tables = []
        for name, as_fitted in zip(self._record.estimands, self._record.raw, strict=True):
            table = self._estimates(self._columns(name), bands)
            table.insert(0, "intervention", name)
            table.insert(1, "time", self._record.horizons)
            tables.append(table.assign(raw=as_fitted) if raw else table)
        return pd.concat(tables, ignore_index=True)

    def contrast(
        self, intervention: str, reference: str, kind: str = "difference", *, of: str | None = None, bands: bool = False
    ) -> pd.DataFrame:
        """Compare two interventions at each time.

        Parameters
        ----------
        intervention, reference : str
        kind : {"difference", "ratio"}
        of : {"survival", "risk"}, default "survival"
            A ratio of risks, or of the means of a 0/1 outcome, comes with E-values for the
            estimate and for the limit nearer to 1.
        bands : bool
            Add limits that hold at all times at once.
        """
        record, count = self._record, len(self._record.horizons)
        of = one_of(of or record.measure, "of", ["survival", "risk"] if record.measure == "survival" else ["mean"])
        columns = np.r_[self._columns(intervention), self._columns(reference)]
        sign, offset, identity = (-1, 1, np.eye(count)) if of == "risk" else (1, 0, np.eye(count))
        if one_of(kind, "kind", ["difference", "ratio"]) == "difference":
            table = record.inference.linear(columns, sign * np.hstack([identity, -identity]), 0, "identity", bands, 0)
        else:
            if not record.bounded and (record.inference.values[columns] <= 0).any():
                raise InputError("A ratio needs positive means. Use kind='difference'.")

            def ratio(values: Array) -> Array:
                return (offset + sign * values[..., :count]) / (offset + sign * values[..., count:])

            def slopes(values: Array) -> Array:
                parts = np.hstack([identity, -np.diag(ratio(values))]) * sign / (offset + sign * values[count:, None])
                return np.nan_to_num(parts, posinf=0, neginf=0)

            table = record.inference.table(columns, ratio, slopes, "log", bands, 1)
            if record.bounded and of != "survival":
                table["e_value"] = e_value(table["estimate"].to_numpy())
                table["e_value_ci"] = e_value(np.minimum(np.maximum(1, table["ci_low"]), table["ci_high"]).to_numpy())
        labels = {
            "intervention": intervention,
            "reference": reference,
            "measure": f"{of} {kind}",
            "time": record.horizons,
        }
        return pd.concat([pd.DataFrame(labels), table], axis=1)

    def rmst(self, time: int | None = None, *, reference: str | None = None) -> pd.DataFrame:
        """Restricted mean survival time up to `time`, in intervals: S(0) + ... + S(time - 1), with S(0) = 1.

        That is the area under the step curve. With `reference`, the differences from it.
        """
        record = self._record
        time = record.horizons[-1] if time is None else whole_number(time, "time", 1, len(record.flow))
        if record.measure != "survival" or not set(range(1, time)) <= set(record.horizons):
            raise InputError(f"rmst needs survival at every time before {time}. Estimate it with horizons left out.")
        names = list(record.estimands)
        matrix = np.kron(np.eye(len(names)), np.array(record.horizons) < time)
        if reference is not None:
            matrix = matrix - matrix[self._columns(reference)[0] // len(record.horizons)]
        null = None if reference is None else 0
        table = record.inference.linear(np.arange(matrix.shape[1]), matrix, reference is None, "identity", null=null)
        table = pd.concat([pd.DataFrame({"intervention": names, "time": time}), table], axis=1)
        return table[table["intervention"] != reference].reset_index(drop=True)

    def delta_curve(self, time: int | None = None, *, name: str | None = None) -> pd.DataFrame:
        """Estimates at one time (the last by default) against delta, with a band that holds for all deltas at once.

        It covers the shifts that differ only in delta; if there are several such sets, `name` picks one.
        """
        grids = self._record.grids
        if not grids:
            raise InputError("No intervention has a delta. Give MultiplicativeShift or OddsShift a list of deltas.")
        members = grids[one_of(name, "name", grids) if name else max(grids, key=lambda key: len(grids[key]))]
        names, position = sorted(members, key=members.__getitem__), self._position(time)
        labels = {"intervention": names, "delta": [members[n] for n in names], "time": self._record.horizons[position]}
        table = self._estimates(np.array([self._columns(n)[position] for n in names]), True)
        return pd.concat([pd.DataFrame(labels), table], axis=1)

    def diagnostics(self) -> pd.DataFrame:
        """By intervention and interval: numbers at risk, shares treated, weights and effective sample size."""
        return self._record.diagnostics.copy()

    def ensemble_weights(self) -> pd.DataFrame:
        """Each learner's weight and cross-validated risk in every super learner that was fitted."""
        return self._record.ensembles.copy()

    def _individual(self, table: pd.DataFrame | None, what: str) -> pd.DataFrame:
        if table is None:
            raise InputError(
                f"This result has no {what}: either {self._record.settings['estimator']} computes none, "
                "or it was saved without individual=True."
            )
        return table.copy()

    def influence(self) -> pd.DataFrame:
        """Influence values of the raw estimates: one row an id, one column an (intervention, time)."""
        return self._individual(self._record.influence, "influence values")

    def weights(self) -> pd.DataFrame:
        """The weights W, without sampling weights: one row an (id, interval), one column an intervention."""
        return self._individual(self._record.weights, "weights")

    def plot(self, kind: str = "curves", *, time: int | None = None, ax: Any = None) -> Any:
        """Draw "curves" with bands, the "delta" curve at `time`, "weights" or "ensemble" weights; return the axes."""
        from .plots import draw

        return draw(self, kind, time, ax)

    def save(self, path: str | Path, *, individual: bool = False, overwrite: bool = False) -> None:
        """Write JSON that `gform.load` reads. Influence values and weights are included only with `individual`."""
        write_file(Path(path), self._json(individual).encode(), overwrite)

    def _json(self, individual: bool) -> str:
        return to_json(self._record, self.to_frame(), individual)

    def write(self, folder: str | Path, *, reference: str | None = None, overwrite: bool = False) -> None:
        """Write the tables, plots, JSON result and HTML report into a folder.

        Contrasts are against `reference`: by default the natural course, or else the first intervention.
        """
        from .output import write_outputs

        write_outputs(self, Path(folder), reference, overwrite)

    def _text(self) -> tuple[list[str], list[str]]:
        settings = self._record.settings
        intervals = "bootstrap" if settings["bootstrap"] else "influence-function"
        has_intervals = settings["bootstrap"] or self._record.covariance is not None
        title = f"{settings['title'].capitalize()} ({settings['estimator']}) on {settings['people']:,} people"
        title += f", with {100 * self._record.level:g}% {intervals} intervals." if has_intervals else "."
        before = [title, *(f"{name}: {estimand}" for name, estimand in self.estimands.items()), self.robustness]
        return before, [*(f"Warning: {text}" for text in self.warnings), *(f"Note: {text}" for text in self.notes)]

    def _text_table(self) -> str:
        table = self.to_frame().to_string(index=False, float_format="{:.4f}".format)
        return f"{wrapped(self._text()[0])}\n\n{table}"

    def __repr__(self) -> str:
        return f"{self._text_table()}\n\n{wrapped(self._text()[1])}".rstrip()

    def _repr_html_(self) -> str:
        before, after = ("".join(f"<p>{html.escape(text)}</p>" for text in part) for part in self._text())
        return before + self.to_frame().to_html(index=False, float_format="{:.4f}".format) + after


def load(path: str | Path) -> Result:
    """Read a result from its JSON file, or from the folder that holds ``result.json``. Nothing is unpickled."""
    path = Path(path)
    path = path / "result.json" if path.is_dir() else path
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    return Result(from_json(content, path))
