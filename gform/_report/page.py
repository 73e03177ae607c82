"""The HTML report: one file, with no scripts and nothing to fetch."""

import base64
from dataclasses import dataclass
from importlib import resources

import jinja2
import numpy as np
import pandas as pd

from .._results.record import Record
from .._results.summaries import tables
from .._results.summaries.mean_survival import mean_survival
from .._results.summaries.msm import modelled_measure
from .contents import Contents, for_readers
from .wording import methods_paragraph, percent, variance, when

_DIAGNOSTICS = {
    "at_risk": "At risk",
    "treated_observed": "Treated, observed",
    "treated_intervention": "Treated, strategy",
    "dose_observed": "Mean dose, observed",
    "dose_intervention": "Mean dose, strategy",
    "unsupported": "Share unsupported",
    "effective_n": "Effective sample",
    "weight_mean": "Mean weight",
    "weight_p99": "99th centile",
    "weight_max": "Largest weight",
}
_WORDS = ("intervention", "reference", "measure", "model", "covariate", "term", "subgroup", "note")


@dataclass(frozen=True)
class _Shown:
    """A table as text."""

    headings: list[str]
    is_text: list[bool]
    rows: list[list[str]]


def _number(value: str | float) -> str:
    if isinstance(value, str | int | np.integer):
        return value if isinstance(value, str) else f"{value:,}"
    if not np.isfinite(value):
        return "\u2013" if np.isnan(value) else "\u2212" * bool(value < 0) + "\u221e"
    text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2g}" if 0 < abs(value) < 1e-2 else f"{value + 0:.3f}"
    return text.replace("-", "\u2212")


def _p_value(value: float) -> str | float:
    return "< 0.001" if value < 1e-3 else value if np.isnan(value) else f"{value:.3f}"


def _shown(table: pd.DataFrame, titles: dict[str, str]) -> _Shown:
    """`titles` picks and names the columns. Those that are absent or empty are left out."""
    table = table.copy()
    if "ci_low" in table and table["ci_low"].notna().any():
        limits = zip(table["ci_low"], table["ci_high"], strict=True)
        table["limits"] = [np.nan if np.isnan(low) else f"{_number(low)} to {_number(high)}" for low, high in limits]
    for name in {"elapsed", "ratio", "reference_ratio", "people", "events"} & set(table):
        table[name] = table[name].map("{:,.10g}".format if name == "people" else "{:,.6g}".format, na_action="ignore")
    if "effective_n" in table:
        table["effective_n"] = table["effective_n"].map("{:,.0f}".format, na_action="ignore")
    for name in {"p_value", "p_heterogeneity"} & set(table):
        table[name] = table[name].map(_p_value)
    names = [name for name in titles if name in table and (table[name].notna() & (table[name] != "")).any()]
    rows = [[_number(cell) for cell in row] for row in table[names].itertuples(index=False)]
    return _Shown([titles[name] for name in names], [name in _WORDS for name in names], rows)


def _titles(record: Record) -> dict[str, dict[str, str]]:
    unit = record.cohort.unit
    estimate = {"survival": "Survival", "mean": "Mean", "estimate": "Estimate", "limits": f"{percent(record)} interval"}
    if tables.headline_measure(record) == "risk":
        estimate = {"risk": "Risk"} | estimate
    tested = {"measure": "Measure"} | estimate | {"p_value": "p"}
    name = {"intervention": "Intervention"}
    time = {"elapsed": unit[0].upper() + unit[1:]} if unit else {"time": "Time"}
    interval = {"interval": "Interval"} | ({"elapsed": f"Ends at ({unit})"} if unit else {})
    counts = {"at_risk", "treated", "newly_treated", "censored", "events", "competing", "lost_after"}
    return {
        "estimates": name | time | estimate | {"risk": "Risk", "events": "Events"},
        "contrasts": name | time | tested | {"e_value": "E-value", "e_value_ci": "E-value, limit"},
        "rmst": name | estimate,
        "delta_curve": name | {"delta": "Delta"} | estimate,
        "diagnostics": name | interval | _DIAGNOSTICS,
        "cohort": interval
        | {
            c: c.replace("_", " ").capitalize() if c in counts else c
            for c in record.flow
            if c not in ("interval", "elapsed")
        },
        "balance": name | {"covariate": "Covariate", "before": "Before weighting", "after": "After weighting"},
        "msm": {"term": "Term"} | estimate,
        "subgroups": {"subgroup": "Subgroup"} | name | estimate,
        "effect_modification": name
        | {"subgroup": "Subgroup"}
        | tested
        | {"p_heterogeneity": "p, equal effects", "note": "Note"},
        "sensitivity": name | {"reference": "Reference", "ratio": "Ratio"} | estimate,
    }


def _mean_and_sd(mean: float, sd: float) -> str:
    """To the places that give the standard deviation three figures."""
    if not sd > 1e-9 * abs(mean):
        return f"{mean:.4g}"
    places = max(0, 2 - int(np.floor(np.log10(sd))))
    return f"{mean:,.{places}f} ({sd:,.{places}f})".replace("-", "\u2212")


def _characteristics(table: pd.DataFrame) -> _Shown:
    """One column a group: mean (SD), or the share with a level, among the known; and how many are missing."""
    cells: dict[tuple[str, str], list[str]] = {}
    for name, own in table.groupby("covariate", sort=False):
        for row in own.itertuples():
            text = f"{100 * row.mean:.1f}%" if row.level else _mean_and_sd(row.mean, row.sd)
            cells.setdefault((f"{name} = {row.level}" if row.level else name, ""), []).append(
                _number(row.mean) if np.isnan(row.mean) else text
            )
        if "missing" in own and own["missing"].any():
            cells[name, ", missing"] = [
                f"{count:,.0f}" for count in own.groupby("group", sort=False)["missing"].first()
            ]
    people = table.groupby("group", sort=False)["people"].first()
    headings = ["Covariate", *("Everyone" if group == "all" else group for group in people.index)]
    rows = [["".join(label), *values] for label, values in cells.items()]
    return _Shown(headings, [True, *[False] * len(people)], [["People", *(f"{n:,.0f}" for n in people)], *rows])


def _for_reading(contents: Contents, found: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The folder's tables, cut down to what a reader wants."""
    record, found = contents.record, dict(found)
    main, of = tables.main_interventions(record), tables.headline_measure(record)
    if of == "risk":
        as_risks = {"estimates": tables.headline(record), "subgroups": contents.subgroups(of)}
        as_risks["delta_curve"] = contents.delta_curves(of)
        as_risks["contrasts"] = for_readers(record, found.get("contrasts", pd.DataFrame()))
        found |= {name: table for name, table in as_risks.items() if name in found}
    if "events" in found:
        found["estimates"] = found["estimates"].assign(events=found["events"]["events"])
    if "rmst" in found and record.cohort.unit:
        found["rmst"] = mean_survival(record, unit="elapsed")
    if "balance" in found:
        found["balance"] = tables.worst_imbalance(record)
    if "subgroups" in found:
        found["subgroups"] = found["subgroups"][found["subgroups"]["time"] == record.horizons[-1]]
    if "effect_modification" in found:
        table = found["effect_modification"]
        last = ~table.duplicated(["intervention", "measure"], keep="last")
        notes = table["note"].str.partition(":")[0].where(table["people"].notna(), "")
        found["effect_modification"] = table.assign(p_heterogeneity=table["p_heterogeneity"].where(last), note=notes)
    for key in {"estimates", "contrasts", "rmst", "diagnostics", "subgroups"} & set(found):
        found[key] = found[key][found[key]["intervention"].isin(main)]
    return {key: table for key, table in found.items() if not table.empty}


def render_report(contents: Contents, found: dict[str, pd.DataFrame], pictures: dict[str, bytes]) -> str:
    record, last = contents.record, contents.record.horizons[-1]
    found, titles = _for_reading(contents, found), _titles(record)
    shown = {key: _shown(found[key], titles[key]) for key in titles if key in found}
    for key in {"estimates", "contrasts"} & set(found):
        final = found[key][found[key]["time"] == last].drop(columns=["time", "elapsed"])
        shown[f"last_{key}"] = _shown(final, titles[key])
    if "characteristics" in found:
        shown["characteristics"] = _characteristics(found["characteristics"])
    if "ensemble" in pictures:
        means = tables.mean_ensemble_weights(record)
        shown["ensemble"] = _shown(means.reset_index(), {"model": "Model"} | {c: c.removesuffix("_All") for c in means})
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(source)
    return template.render(
        record=record,
        settings=record.settings,
        estimands={name: record.estimands[name] for name in tables.main_interventions(record)},
        reference=contents.reference,
        last=when(record, last),
        intervals=variance(record),
        rmst_unit=found["rmst"]["unit"].iloc[0] if "rmst" in found else None,
        competing=tables.competing_note(record),
        rmst_rule=found["rmst"]["rule"].iloc[0] if "rmst" in found else None,
        model=contents.model,
        modelled=contents.model and modelled_measure(record, contents.model),
        tipping_points=contents.tipping_points(),
        tables=shown,
        pictures={kind: base64.b64encode(picture).decode() for kind, picture in pictures.items()},
        methods=methods_paragraph(record),
    )
