"""Plots of a result. Names come from the user, so they are never read as maths."""

from collections.abc import Callable, Iterable, Sequence

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.typing import ColorType

from .._results.record import Record
from .._results.summaries.tables import main_interventions
from .plotted import Choices, Plotted, plotted, short
from .wording import percent

SIZE = (7.0, 4.2)
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"]  # Okabe and Ito
_GREY = "#55616e"
_MOST_BANDS = 4
_MOST_LABELS = 14
_ROOMY_BARS = 50  # more than these overlap at full width
_BALANCED = 0.1  # the customary limit on a standardised difference


def colours(count: int) -> Sequence[ColorType]:
    if count <= len(_COLOURS):
        return _COLOURS[:count]
    return [matplotlib.colormaps["viridis"](share) for share in np.linspace(0, 0.9, count)]


def _legend(
    ax: Axes, handles: Sequence[Artist], names: Iterable[object], beside: bool = False, title: str | None = None
) -> None:
    every = -(-len(handles) // _MOST_LABELS)
    ax.legend(
        handles[::every],
        [short(name) for name in names][::every],
        frameon=False,
        fontsize="small",
        loc="upper left" if beside else "best",
        bbox_to_anchor=(1, 1) if beside else None,
        title=title,
        title_fontsize="small",
        alignment="left",
    )


def _dot(colour: ColorType, filled: bool = True) -> Line2D:
    return Line2D([], [], color=colour, marker="o", markersize=5, linestyle="", mfc=colour if filled else "white")


def _points(record: Record, shown: Plotted, ax: Axes) -> None:
    """One time only: an estimate and an interval for each intervention."""
    table = shown.table
    for position, (row, colour) in enumerate(zip(table.to_dict("records"), colours(len(table)), strict=True)):
        ax.plot([row["ci_low"], row["ci_high"]], [position] * 2, color=colour)
        ax.plot(row[shown.measure], position, "o", color=colour)
    ax.set_yticks(range(len(table)), [short(name) for name in table["intervention"]])
    ax.set(xlabel=shown.label, ylim=(len(table) - 0.5, -0.5))


def _curves(record: Record, shown: Plotted, ax: Axes) -> None:
    table, horizons, cohort = shown.table, record.horizons, record.cohort
    if table["time"].nunique() == 1:
        return _points(record, shown, ax)
    whole = horizons == list(range(1, len(horizons) + 1))
    groups, lines = table.groupby("intervention", sort=False), []
    banded = len(groups) <= _MOST_BANDS and table["ci_low"].notna().any()
    x = np.r_[0, horizons if cohort.breaks is None else cohort.elapsed(horizons)]
    at_baseline = float(shown.measure == "survival")
    for (_, rows), colour in zip(groups, colours(len(groups)), strict=True):
        y, low, high = (np.r_[at_baseline, rows[name]] for name in (shown.measure, "band_low", "band_high"))
        lines += ax.plot(x, y, "-" if whole else ":", color=colour, marker="o", markersize=3 if len(x) < 40 else 0)
        if banded:
            ax.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
    ax.set(xlabel=cohort.time_label, ylabel=shown.label, xlim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=bool((x % 1 == 0).all())))
    title = f"Shaded: simultaneous {percent(record)} bands" if banded else None
    _legend(ax, lines, table["intervention"].unique(), title=title)


def _log_x(ax: Axes, ticks: Iterable[float]) -> None:
    ax.set_xscale("log")
    ax.set_xticks(ticks := list(ticks), [f"{tick:.3g}" for tick in ticks])
    ax.minorticks_off()


def _delta(record: Record, shown: Plotted, ax: Axes) -> None:
    table, level = shown.table, percent(record)
    ax.plot(table["delta"], table[shown.measure], "o-", color=_COLOURS[0])
    if table["ci_low"].notna().any():
        band = ax.fill_between(table["delta"], table["band_low"], table["band_high"], alpha=0.15, linewidth=0)
        bars = ax.vlines(table["delta"], table["ci_low"], table["ci_high"], color=_COLOURS[0], linewidth=1)
        _legend(ax, [bars, band], [f"{level} intervals", f"{level} band for all deltas"])
    if table["delta"].min() > 0 and table["delta"].max() > max(1, 5 * table["delta"].min()):
        _log_x(ax, table["delta"])
    ax.set(xlabel="delta (1 is the natural course)", ylabel=shown.label)


def _weights(record: Record, shown: Plotted, ax: Axes) -> None:
    table, cohort = shown.table, record.cohort
    groups, size = table.groupby("intervention", sort=False), np.clip(_ROOMY_BARS / len(table), 0.4, 1)
    for position, ((_, rows), colour) in enumerate(zip(groups, colours(len(groups)), strict=True)):
        x = rows["interval"] + 0.7 * (position + 0.5) / len(groups) - 0.35
        if cohort.unit and cohort.breaks is not None:  # within the interval's own stretch of time
            x = np.interp(x + 0.5, np.arange(len(cohort.breaks)), cohort.breaks)
        ax.vlines(x, rows["weight_min"], rows["weight_max"], color=colour, linewidth=0.8 * size**0.5)
        ax.vlines(x, rows["weight_p25"], rows["weight_p75"], color=colour, linewidth=3 * size)
        ax.plot(x, rows["weight_median"], "o", color=colour, markersize=4 * size)
    spread = table["weight_max"].max() / table["weight_min"].min()
    if spread > 10:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if spread < 1e4 else (1,)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    ax.set(xlabel=cohort.time_label if cohort.unit else "Interval", ylabel=shown.label)
    if not cohort.unit:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _legend(ax, list(map(_dot, colours(len(groups)))), table["intervention"].unique(), beside=True)


def _ensemble(record: Record, shown: Plotted, ax: Axes) -> None:
    means, left, bars = shown.table, 0.0, []
    for name, colour in zip(means, colours(means.shape[1]), strict=True):
        bars.append(ax.barh(means.index, means[name], left=left, color=colour)[0])
        left = left + means[name]
    ax.set(xlabel=shown.label, ylabel="Model")
    ax.invert_yaxis()
    _legend(ax, bars, [name.removesuffix("_All") for name in means], beside=True)


def _balance(record: Record, shown: Plotted, ax: Axes) -> None:
    """A Love plot: a row for each covariate, and a line from before weighting to after."""
    table, covariates, everyone = shown.table, shown.table["covariate"].unique(), main_interventions(record)
    palette = dict(zip(everyone, colours(len(everyone)), strict=True))  # as in the other plots
    names = [name for name in record.estimands if name in set(table["intervention"])]
    size = np.clip(200 / len(table), 3, 6)
    for position, name in enumerate(names):
        rows = table[table["intervention"] == name].set_index("covariate").reindex(covariates)
        y, colour = np.arange(len(rows)) + 0.6 * ((position + 0.5) / len(names) - 0.5), palette.get(name, _GREY)
        ax.hlines(y, rows["before"], rows["after"], color=colour, linewidth=0.7, alpha=0.5)
        ax.plot(rows["before"], y, "o", color=colour, markersize=size, markerfacecolor="white", clip_on=False)
        ax.plot(rows["after"], y, "o", color=colour, markersize=size, clip_on=False)
    ax.axvline(_BALANCED, color=_GREY, linestyle="--", linewidth=0.8)
    ax.set_yticks(range(len(covariates)), [short(name) for name in covariates], fontsize="small")
    ax.set(xlabel=shown.label, xlim=(0, None), ylim=(len(covariates) - 0.5, -0.5))
    handles = [_dot(_GREY, filled=False), _dot(_GREY), *(_dot(palette.get(name, _GREY)) for name in names)]
    _legend(ax, handles, ["Before weighting", "After weighting", *names], beside=True)


def _forest(record: Record, shown: Plotted, ax: Axes) -> None:
    rows, null, is_ratio = shown.table, shown.null or 0.0, shown.null == 1
    values = rows[["estimate", "ci_low", "ci_high"]].to_numpy()
    drawable = np.r_[null, values[np.isfinite(values) & ((values > 0) | (not is_ratio))]]
    low, high = drawable.min(), drawable.max()
    if is_ratio:
        low, high = low / (margin := max(high / low, 1.5) ** 0.06), high * margin
        ticks = LogLocator(subs=(1, 2, 5) if high / low < 1e3 else (1,)).tick_values(low, high)
        _log_x(ax, ticks if high / low > 6 else np.maximum(MaxNLocator(5).tick_values(low, high), low / 2))
    else:
        low, high = low - (margin := 0.06 * (high - low) or 0.01), high + margin
        ax.xaxis.set_major_locator(MaxNLocator(5))  # the labels on both sides leave the axis short
    for y, row in enumerate(rows.itertuples()):
        colour, marker = (_COLOURS[0], "s") if y < len(rows) - 1 else (_COLOURS[-1], "D")
        ax.plot(np.clip([row.ci_low, row.ci_high], low, high), [y, y], color=colour)  # an open limit runs to the edge
        ax.plot(np.clip(row.estimate, low, high), y, marker, color=colour, mfc="white" if row.note else colour)
    labels = [f"{short(r.subgroup)}\n{r.people:,.0f} people{', too small' * bool(r.note)}" for r in rows.itertuples()]
    ax.set_yticks(range(len(rows)), labels if len(rows) <= 8 else [t.replace("\n", ": ") for t in labels], size="small")
    numbers = [f"{e:.3g}" + f" ({lo:.3g} to {hi:.3g})" * bool(not np.isnan(lo)) for e, lo, hi in values]
    right = ax.secondary_yaxis("right")
    right.set_yticks(range(len(rows)), [text.replace("-", "\u2212") for text in numbers], size="small")
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    ax.axvline(null, color=_GREY, linestyle="--", linewidth=0.8)
    ax.set(xlabel=shown.label, xlim=(low, high), ylim=(len(rows) - 0.5, -0.5))


def _sensitivity(record: Record, shown: Plotted, ax: Axes) -> None:
    table, ratios, null = shown.table, shown.table["ratio"], shown.null or 0.0
    handles: list[Artist] = [*ax.plot(ratios, table["estimate"], "o-", color=_COLOURS[0], markersize=4)]
    names = ["Estimate"]
    if table["ci_low"].notna().any():
        handles.append(ax.fill_between(ratios, table["ci_low"], table["ci_high"], alpha=0.15, linewidth=0))
        names.append(f"{percent(record)} intervals")
    ax.axhline(null, color=_GREY, linestyle="--", linewidth=0.8)
    for name, ratio in shown.marks.items():
        handles += ax.plot(ratio, null, "D", color=_COLOURS[1], mfc="white" if "interval" in name else _COLOURS[1])
        names.append(name)
    if ratios.min() < 1 and ratios.max() > 3 * ratios.min():
        _log_x(ax, ratios)
    ax.set(xlabel="Confounding ratio (1 is no unmeasured confounding)", ylabel=shown.label)
    _legend(ax, handles, names, beside=True)


_PAINTERS: dict[str, Callable[[Record, Plotted, Axes], None]] = {
    "curves": _curves,
    "delta": _delta,
    "weights": _weights,
    "ensemble": _ensemble,
    "balance": _balance,
    "forest": _forest,
    "sensitivity": _sensitivity,
}


def draw(record: Record, kind: str, choices: Choices, ax: Axes | None) -> Axes:
    shown = plotted(record, kind, choices)
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}):
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
        _PAINTERS[kind](record, shown, ax)
        if shown.title:
            ax.set_title(shown.title, loc="left", fontsize="medium")
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(alpha=0.2)
        ax.set_axisbelow(True)
    return ax
