"""The HTML report: one file, with no scripts and nothing to fetch."""

import base64
from importlib import resources
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np
import pandas as pd

from .plots import mean_ensemble_weights
from .record import Record

if TYPE_CHECKING:
    from .result import Result

_DIAGNOSTICS = {
    "intervention": "Intervention",
    "interval": "Interval",
    "at_risk": "At risk",
    "treated_observed": "Share treated, observed",
    "treated_intervention": "Share treated, intervention",
    "effective_n": "Effective sample",
    "weight_mean": "Mean weight",
    "weight_p99": "99th percentile",
    "weight_max": "Largest weight",
}


def _number(value: Any) -> str:
    if isinstance(value, str | int | np.integer):
        return value if isinstance(value, str) else f"{value:,}"
    if np.isnan(value):
        return "\u2013"
    text = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2g}" if 0 < abs(value) < 1e-3 else f"{value:.3f}"
    return text.replace("-", "\u2212")


def _shown(table: pd.DataFrame, titles: dict[str, str] | None = None) -> dict[str, Any]:
    """Headings and rows of text; `titles` picks and names the columns."""
    titles = titles or {name: str(name).replace("_", " ").capitalize() for name in table}
    if "ci_low" in table and table["ci_low"].notna().any():
        limits = zip(table["ci_low"], table["ci_high"], strict=True)
        table = table.assign(limits=[f"{_number(low)} to {_number(high)}" for low, high in limits])
    names = [name for name in titles if name in table and table[name].notna().any()]
    return {
        "headings": [titles[name] for name in names],
        "is_text": [name in ("intervention", "measure", "model") for name in names],
        "rows": [[_number(cell) for cell in row] for row in table[names].itertuples(index=False)],
    }


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def methods_paragraph(record: Record) -> str:
    settings, columns = record.settings, record.settings["columns"]
    quantity = "survival" if record.measure == "survival" else f"the mean of {columns['outcome']}"
    parts = [
        f"We estimated {quantity} under each treatment strategy by the generalised g-formula, using "
        f"{settings['title']} (Wen, Marcus and Young, arXiv 2112.00807), in {settings['people']:,} people "
        f"followed for up to {len(record.flow)} interval{'s' * (len(record.flow) > 1)}."
    ]
    for kind, names in (("Baseline", settings["baseline"]), ("Time-varying", settings["time_varying"])):
        parts += [f"{kind} covariates were {_listed(names)}."] if names else []
    parts += [f"The {role} model was {description}." for role, description in settings["models"].items()]
    if settings["folds"] > 1:
        repeats = f", averaged over {settings['repeats']} random splits" if settings["repeats"] > 1 else ""
        targeting = {"pooled": ", with targeting pooled over the folds", "fold": ", with targeting within each fold"}
        parts.append(
            f"Models were cross-fitted in {settings['folds']} folds{repeats}{targeting.get(settings['targeting'], '')}."
        )
    if cap := settings["truncate"]:
        parts.append(
            f"Weights were truncated at {f'{cap:g}' if cap >= 1 else f'their {cap:g} quantile in each interval'}."
        )
    if "weights" in columns:
        parts.append(f"Sampling weights ({columns['weights']}) entered every fit, the estimates and their variance.")
    if record.measure == "survival" and len(record.horizons) > 1:
        parts.append("Curves were made non-increasing by isotonic regression.")
    by_cluster = (
        f", clustered by {columns['cluster']} ({settings['clusters']} clusters)" if settings["clusters"] else ""
    )
    if settings["bootstrap"] or record.covariance is not None:
        how = (
            f"the percentiles of {settings['bootstrap']:,} bootstrap samples"
            if settings["bootstrap"]
            else "the influence function"
        )
        parts.append(f"{100 * record.level:g}% confidence intervals came from {how}{by_cluster}.")
    parts.append(f"We used gform, of superfit {settings['versions']['superfit']}, with random seed {settings['seed']}.")
    return " ".join(parts)


def render_report(result: "Result", reference: str, tables: dict[str, pd.DataFrame], pictures: dict[str, bytes]) -> str:
    record, last = result._record, result._record.horizons[-1]
    interval = {"limits": f"{100 * record.level:g}% interval"}
    estimate = {"survival": "Survival", "mean": "Mean", "estimate": "Estimate"} | interval | {"risk": "Risk"}
    compared = estimate | {"p_value": "p", "e_value": "E-value", "e_value_ci": "E-value, limit"}
    name, time = {"intervention": "Intervention"}, {"time": "Time"}
    titles = {
        "estimates": name | time | estimate,
        "contrasts": name | {"measure": "Measure"} | time | compared,
        "rmst": name | estimate,
        "delta_curve": name | {"delta": "Delta"} | estimate,
        "diagnostics": _DIAGNOSTICS,
        "cohort": None,
    }
    shown = {key: _shown(tables[key], titles[key]) for key in titles if key in tables}
    for key in {"estimates", "contrasts"} & set(tables):
        final = tables[key][tables[key]["time"] == last].drop(columns="time")
        shown[f"last_{key}"] = _shown(final, titles[key])
    if "ensemble" in pictures:
        means = mean_ensemble_weights(result)
        shown["ensemble"] = _shown(means.reset_index(), {"model": "Model"} | {c: c.removesuffix("_All") for c in means})
    source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(source)
    return template.render(
        record=record,
        settings=record.settings,
        reference=reference,
        last=last,
        tables=shown,
        pictures={kind: base64.b64encode(picture).decode() for kind, picture in pictures.items()},
        methods=methods_paragraph(record),
    )
