"""Plots of a result. Names come from the user, so they are never read as maths."""

from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, MaxNLocator

from superfit import InputError
from superfit.engine import one_of

if TYPE_CHECKING:
    from .result import Result

SIZE = (7.0, 4.2)
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"]  # Okabe and Ito
_MOST_BANDS = 4
_MOST_LABELS = 14
_ROOMY_BARS = 50  # more than these overlap at full width


def colours(count: int) -> Any:
    return _COLOURS[:count] if count <= len(_COLOURS) else matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))


def _short(name: Any) -> str:
    return str(name) if len(str(name)) <= 40 else f"{str(name)[:24]}…{str(name)[-14:]}"


def _legend(ax: Any, handles: list[Any], names: Any, **where: Any) -> None:
    every = -(-len(handles) // _MOST_LABELS)
    ax.legend(handles[::every], [_short(name) for name in names][::every], frameon=False, fontsize="small", **where)


def _quantity(result: "Result") -> str:
    record = result._record
    return "Survival" if record.measure == "survival" else f"Mean {_short(record.settings['columns']['outcome'])}"


def _points(result: "Result", table: pd.DataFrame, ax: Any) -> None:
    """One time only: an estimate and an interval for each intervention."""
    for position, (row, colour) in enumerate(zip(table.to_dict("records"), colours(len(table)), strict=True)):
        ax.plot([row["ci_low"], row["ci_high"]], [position] * 2, color=colour)
        ax.plot(row[result._record.measure], position, "o", color=colour)
    ax.set_yticks(range(len(table)), [_short(name) for name in table["intervention"]])
    after = f" at time {table['time'].iloc[0]}" if "survival" in table else ""
    ax.set(xlabel=_quantity(result) + after, ylim=(len(table) - 0.5, -0.5))


def _curves(result: "Result", time: int | None, ax: Any) -> None:
    table, horizons = result.to_frame(bands=True), result._record.horizons
    if len(horizons) == 1 or time is not None:
        return _points(result, table[table["time"] == horizons[result._position(time)]], ax)
    whole = horizons == list(range(1, len(horizons) + 1))
    groups, lines = table.groupby("intervention", sort=False), []
    banded = len(groups) <= _MOST_BANDS and table["se"].notna().any()
    for (_, rows), colour in zip(groups, colours(len(groups)), strict=True):
        x, (y, low, high) = [0, *horizons], (np.r_[1, rows[c]] for c in ("survival", "band_low", "band_high"))
        lines += ax.plot(x, y, "-" if whole else ":", color=colour, marker="o", markersize=3 if len(x) < 40 else 0)
        if banded:
            ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    ax.set(xlabel="Intervals since baseline", ylabel="Survival", xlim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    title = f"Shaded: simultaneous {100 * result._record.level:g}% bands" if banded else None
    _legend(ax, lines, table["intervention"].unique(), title=title, title_fontsize="small", alignment="left")


def _delta(result: "Result", time: int | None, ax: Any) -> None:
    table, level = result.delta_curve(time), f"{100 * result._record.level:g}%"
    ax.plot(table["delta"], table[result._record.measure], "o-", color=_COLOURS[0])
    if table["se"].notna().any():
        band = ax.fill_between(table["delta"], table["band_low"], table["band_high"], alpha=0.15, linewidth=0)
        bars = ax.vlines(table["delta"], table["ci_low"], table["ci_high"], color=_COLOURS[0], linewidth=1)
        _legend(ax, [bars, band], [f"{level} intervals", f"{level} band for all deltas"])
    if table["delta"].min() > 0 and table["delta"].max() > max(1, 5 * table["delta"].min()):
        ax.set_xscale("log")
        ax.set_xticks(table["delta"], [f"{delta:g}" for delta in table["delta"]])
        ax.minorticks_off()
    after = f" at time {table['time'].iloc[0]}" if "survival" in table else ""
    ax.set(xlabel="delta (1 is the natural course)", ylabel=_quantity(result) + after)


def _weights(result: "Result", time: int | None, ax: Any) -> None:
    table = result.diagnostics()
    if "weight_max" not in table:
        raise InputError("ice has no weights to plot. Use another estimator.")
    groups, marks = table.groupby("intervention", sort=False), []
    size = np.clip(_ROOMY_BARS / len(table), 0.4, 1)
    for position, ((_, rows), colour) in enumerate(zip(groups, colours(len(groups)), strict=True)):
        x = rows["interval"] + 0.7 * (position + 0.5) / len(groups) - 0.35
        ax.vlines(x, rows["weight_min"], rows["weight_max"], color=colour, linewidth=0.8 * size**0.5)
        ax.vlines(x, rows["weight_p25"], rows["weight_p75"], color=colour, linewidth=3 * size)
        marks += ax.plot(x, rows["weight_median"], "o", color=colour, markersize=4 * size)
    spread = table["weight_max"].max() / table["weight_min"].min()
    if spread > 10:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if spread < 1e4 else (1,)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    ax.set(xlabel="Interval", ylabel="Positive weights: range, quartiles, median")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _legend(ax, marks, table["intervention"].unique(), markerscale=1 / size, loc="upper left", bbox_to_anchor=(1, 1))


def mean_ensemble_weights(result: "Result") -> pd.DataFrame:
    """By model and learner, the weight averaged over every fit."""
    table = result.ensemble_weights()
    return table.groupby(["model", "learner"], sort=False)["weight"].mean().unstack(sort=False).fillna(0)


def _ensemble(result: "Result", time: int | None, ax: Any) -> None:
    if result._record.ensembles.empty:
        raise InputError("No model here is a super learner, so there are no ensemble weights to plot.")
    means, left, bars = mean_ensemble_weights(result), 0.0, []
    for name, colour in zip(means, colours(means.shape[1]), strict=True):
        bars.append(ax.barh(means.index, means[name], left=left, color=colour))
        left = left + means[name]
    ax.set(xlabel="Mean weight over all fits", ylabel="Model")
    ax.invert_yaxis()
    _legend(ax, bars, [name.removesuffix("_All") for name in means], loc="upper left", bbox_to_anchor=(1, 1))


_KINDS = {"curves": _curves, "delta": _delta, "weights": _weights, "ensemble": _ensemble}


def available(result: "Result") -> list[str]:
    record = result._record
    has = {
        "curves": True,
        "delta": any(len(members) > 1 for members in record.grids.values()),
        "weights": "weight_max" in record.diagnostics,
        "ensemble": not record.ensembles.empty,
    }
    return [kind for kind in _KINDS if has[kind]]


def draw(result: "Result", kind: str, time: int | None, ax: Any) -> Any:
    painter = _KINDS[one_of(kind, "kind", _KINDS)]
    if time is not None and kind not in ("curves", "delta"):
        raise InputError(f"The {kind} plot covers every interval. Leave time out.")
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
        painter(result, time, ax)
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.2)
        ax.set_axisbelow(True)
    return ax
