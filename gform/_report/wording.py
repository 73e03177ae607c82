"""A result in words: its printed form, and the methods paragraph."""

import textwrap

import numpy as np
import pandas as pd

from .._inference.few_events import FEW
from .._results.record import Record
from .._results.summaries.tables import main_interventions

# How intervals were made: in a title, and in a sentence.
_INTERVALS = {
    "influence": ("influence-function", "the influence function"),
    "robust": ("robust influence-function", "the influence function, with a variance that allows for rare events"),
    "sandwich": ("sandwich", "the sandwich variance of the stacked estimating equations"),
    "bootstrap": ("bootstrap", "the percentiles of {samples:,} bootstrap samples"),
}

_STACKING = {
    "short": "the learners were weighted by their held-out predictions in those same folds (short-stacking; Ahrens, "
    "Hansen, Schaffer and Wiemann, doi:10.1002/jae.3103)",
    "nested": "the learners were weighted by cross-validation within each training sample",
}


def wrapped(paragraphs: list[str]) -> str:
    return "\n".join(textwrap.fill(text, 100, subsequent_indent="  ") for text in paragraphs)


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def when(record: Record, time: int) -> str:
    """A horizon, as "360 days" or "time 6"."""
    cohort = record.cohort
    return f"{float(cohort.elapsed(time)):.6g} {cohort.unit}" if cohort.unit else f"time {time}"


def percent(record: Record) -> str:
    return f"{100 * record.level:g}%"


def variance(record: Record) -> tuple[str, str] | None:
    """How the intervals were made, in brief and in full; None if there are none."""
    own = record.imputations[0] if record.imputations else record
    if own.draws is None and own.covariance is None:
        return None
    kind = "bootstrap" if own.draws is not None else own.settings.get("variance") or "influence"
    brief, full = _INTERVALS.get(kind, (kind, f"the {kind} variance"))
    if kind == "robust" and own.modelled is not None:  # `_variance_rules` says how
        full = _INTERVALS["influence"][1]
    return brief, full.format(samples=0 if own.draws is None else len(own.draws))


def _events(record: Record) -> list[str]:
    if record.events is None:
        return []
    counts = dict(zip(record.estimands, record.events[:, -1], strict=True))
    each = "; ".join(f"{name} {counts[name]:,.0f}" for name in main_interventions(record))
    by = f", by {when(record, record.horizons[-1])}" if record.measure == "survival" else ""
    return [f"Events among those who followed each strategy{by}: {each}."]


def heading(record: Record) -> list[str]:
    """The paragraphs above the table of estimates."""
    settings, intervals = record.settings, variance(record)
    title = f"{settings['title'].capitalize()} ({settings['estimator']}) on {settings['people']:,} people"
    title += f", pooled over {len(record.imputations)} imputations" if record.imputations else ""
    title += f", with {percent(record)} {intervals[0]} intervals." if intervals else "."
    title += f" Time counts intervals; elapsed is in {record.cohort.unit}." if record.cohort.unit else ""
    estimands = [f"{name}: {estimand}" for name, estimand in record.estimands.items()]
    return [title, *estimands, record.robustness, *_events(record)]


def messages(record: Record) -> list[str]:
    return [*(f"Warning: {text}" for text in record.warnings), *(f"Note: {text}" for text in record.notes)]


def for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Without `elapsed` where it says no more than `time`."""
    if table["elapsed"].isna().all() or (table["elapsed"] == table["time"]).all():
        return table.drop(columns="elapsed")
    return table.assign(elapsed=table["elapsed"].map("{:.6g}".format))


def as_text(table: pd.DataFrame) -> str:
    return for_reading(table).to_string(index=False, float_format="{:.4f}".format)


def _people(record: Record) -> str:
    cohort, count = record.cohort, len(record.flow)
    text = f"{record.settings['people']:,} people followed for up to {count} interval{'s' * (count > 1)}"
    text += f" ({when(record, count)})." if cohort.unit else "."
    if cohort.eligible is not None:
        text += f" They were those with {cohort.eligible} at baseline; {cohort.left_out:,} others were left out."
    return text


def _stacking(by_role: dict[str, str]) -> list[str]:
    parts = []
    for kind, how in _STACKING.items():
        roles = [role for role, kinds in by_role.items() if kind in kinds]
        which = "the" if all(by_role[role] == kind for role in roles) else "some of the"
        parts += [f"In {which} {listed(roles)} model{'s' * (len(roles) > 1)}, {how}."] if roles else []
    return parts


def _models(record: Record) -> list[str]:
    settings, parts = record.settings, []
    for kind, names in (("Baseline", settings["baseline"]), ("Time-varying", settings["time_varying"])):
        parts += [f"{kind} covariates were {listed(names)}."] if names else []
    for role, description in settings["models"].items():
        parts.append(f"The {role} model was {description}.")
        if added := settings.get("history", {}).get(role):
            parts.append(f"Where the data showed that they mattered, it also took {listed(added)}.")
    if settings["folds"] > 1:
        repeats = f", averaged over {settings['repeats']} random splits" if settings["repeats"] > 1 else ""
        how = {"pooled": ", with targeting pooled over the folds", "fold": ", with targeting within each fold"}
        targeting = how.get(settings["targeting"] or "", "")
        parts.append(f"Models were cross-fitted in {settings['folds']} folds{repeats}{targeting}.")
    parts += _stacking(settings.get("stacking", {}))
    if anchors := settings.get("anchors"):
        parts.append(
            f"Outcome ensembles were fitted for {listed([when(record, time) for time in anchors])}, and for each "
            "interval's hazard. At other times, each outcome regression was a logistic regression on those fits and "
            "the treatment, or an ensemble where a score test showed that to lack fit."
        )
    if isinstance(cap := settings["truncate"], str):
        touched = record.diagnostics.get("truncated")  # a subgroup has no count of its own
        parts.append(
            f"Cumulative weights were capped at sqrt(n) ln(n) / 5 = {settings['cap']:.3g} (Gruber, Phillips, Lee and "
            "van der Laan, Am J Epidemiol 2022;191:1640)"
            + ("." if touched is None else f", which changed {touched.sum():,.0f} of them.")
        )
    elif cap:
        where = f"{cap:g}" if cap >= 1 else f"their {cap:g} quantile in each interval"
        parts.append(f"Weights were truncated at {where}.")
    return parts


def _variance_rules(record: Record) -> list[str]:
    if record.modelled is None or record.draws is not None:
        return []
    parts = []
    if record.settings["estimator"] != "ice":
        parts.append(
            "Each reported quantity took the larger of its observed variance and its modelled variance (after Tran, "
            "Petersen, Schwab and van der Laan, J Causal Inference 2023;11:20210067)."
        )
    if record.sizes is not None and (record.sizes * np.minimum(record.raw, 1 - record.raw) < FEW).any():
        parts.append(f"Estimates with under {FEW} effective events had Jeffreys' or exact binomial limits.")
    if record.clusters is not None:
        parts.append("Limits used a t distribution on the effective number of clusters behind each quantity.")
    return parts


def methods_paragraph(record: Record) -> str:
    settings, columns = record.settings, record.settings["columns"]
    quantity = "survival" if record.measure == "survival" else f"the mean of {columns['outcome']}"
    if "competing" in columns:
        quantity = f"the cumulative incidence of {columns['event']}, with {columns['competing']} as a competing event,"
    parts = [
        f"We estimated {quantity} under each treatment strategy by the generalised g-formula, using "
        f"{settings['title']} (Wen, Marcus and Young, arXiv 2112.00807), in {_people(record)}",
        *_models(record),
    ]
    if "weights" in columns:
        parts.append(f"Sampling weights ({columns['weights']}) entered every fit, the estimates and their variance.")
    if record.measure == "survival" and len(record.horizons) > 1:
        direction = "non-decreasing" if "competing" in columns else "non-increasing"
        parts.append(f"Curves were made {direction} by isotonic regression.")
    if intervals := variance(record):
        clusters = settings["clusters"]
        by_cluster = f", clustered by {columns['cluster']} ({clusters} clusters)" if clusters else ""
        parts.append(f"{percent(record)} confidence intervals came from {intervals[1]}{by_cluster}.")
        parts += _variance_rules(record.imputations[0] if record.imputations else record)
    if record.subgroups:
        parts.append(f"Subgroups of {record.subgroups.by} shared the fitted models, and were compared by a Wald test.")
    if record.sensitivity:
        parts.append(
            "To assess unmeasured confounding, we multiplied the later risk of people whose treatment a strategy "
            "changes by a range of ratios."
        )
    if record.imputations:
        parts.append(
            f"We analysed {len(record.imputations)} imputed tables, and pooled the results by Rubin's rules with "
            "Barnard and Rubin's degrees of freedom."
        )
    parts.append(f"We used gform, of superfit {settings['versions']['superfit']}, with random seed {settings['seed']}.")
    return " ".join(parts)
