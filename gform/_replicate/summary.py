"""Run a study's samples, and summarise them beside the published figures."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from superfit.engine import Array

from .._inference.intervals import wald_limits
from .._interventions.shift import MultiplicativeShift
from .._runs.progress import Progress
from .._runs.resumable import Checkpoint, run_numbered
from .studies import PAPER_TMLE, Study

MEASURES = ("bias", "se", "rmse", "coverage")
# Study 2 in Wen, Marcus and Young: the MEASURES, times 100, by number of people.
_PUBLISHED: dict[str, dict[int, tuple[float, ...]]] = {
    "ice": {250: (-1.50, 4.35, 4.61), 500: (-0.82, 2.83, 2.95), 1000: (-0.47, 2.14, 2.19), 2500: (-0.16, 1.38, 1.39)},
    "ipw": {250: (-1.50, 4.91, 5.13), 500: (-1.50, 3.32, 3.64), 1000: (-1.35, 2.60, 2.93), 2500: (-1.10, 1.71, 2.03)},
    str(PAPER_TMLE): {
        250: (-0.19, 5.79, 5.79, 94.7),
        500: (-0.09, 3.61, 3.62, 96.2),
        1000: (-0.07, 2.59, 2.59, 95.2),
        2500: (0.03, 1.65, 1.65, 94.4),
    },
}


def performance(estimates: Array, errors: Array, truth: float) -> dict[str, float]:
    """The MEASURES, times 100, each with its Monte Carlo error. Those of the spreads allow for heavy tails."""
    known = ~np.isnan(estimates)
    deviation, count = estimates[known] - truth, int(known.sum())
    centred = deviation - deviation.mean()
    se, rmse = deviation.std(ddof=1), np.sqrt(np.mean(deviation**2))
    with np.errstate(all="ignore"):
        low, high = wald_limits(estimates[known], errors[known], ndtri(0.975), "logit")
        coverage = np.nan if np.isnan(errors).all() else np.mean((low <= truth) & (truth <= high))
        figures = {
            "bias": deviation.mean(),
            "bias_mc": se / np.sqrt(count),
            "se": se,
            "se_mc": np.std(centred**2, ddof=1) / np.sqrt(count) / (2 * se),
            "rmse": rmse,
            "rmse_mc": np.std(deviation**2, ddof=1) / np.sqrt(count) / (2 * rmse),
            "coverage": coverage,
            "coverage_mc": np.sqrt(coverage * (1 - coverage) / count),
        }
    return {"samples": count, "failed": int((~known).sum())} | {name: 100 * float(x) for name, x in figures.items()}


def run_study(
    study: Study, name: str, samples: dict[int, int], seed: int, folder: Path, n_jobs: int | None, progress: Progress
) -> pd.DataFrame:
    """One row a size, scenario, method and delta. Samples already in `folder` are read, not drawn again."""
    labels, records = study.labels(), list[dict[str, object]]()
    truths = {delta: study.truth(MultiplicativeShift(delta, when=study.indication)) for delta in study.deltas}
    for people, count in samples.items():
        identity = {"design": study.design, "people": people, "seed": seed, "columns": labels}
        checkpoint = Checkpoint(folder / f"{name}-n{people}-seed{seed}.jsonl", identity)
        done = run_numbered(partial(study.sample, seed, people), count, n_jobs, checkpoint, progress, f"n = {people}")
        for (scenario, method, delta), (estimates, errors) in zip(
            labels, np.array(done, float).transpose(1, 2, 0), strict=True
        ):
            published = _PUBLISHED.get(method, {}).get(people, ()) if study.design == "study2" else ()
            records.append(
                {"n": people, "scenario": scenario, "method": method, "delta": delta, "truth": truths[delta]}
                | performance(estimates, errors, truths[delta])
                | {f"published_{measure}": value for measure, value in zip(MEASURES, published, strict=False)}
            )
    return pd.DataFrame(records)


def as_text(table: pd.DataFrame) -> str:
    shown = table[[name for name in ("n", "scenario", "delta", "method") if name == "n" or table[name].nunique() > 1]]
    shown = shown.assign(samples=table["samples"], **({"failed": table["failed"]} if table["failed"].any() else {}))
    for measure in MEASURES:
        digits = 1 if measure == "coverage" else 2
        pairs = zip(table[measure], table[f"{measure}_mc"], strict=True)
        shown[measure] = [
            "" if np.isnan(value) else f"{value:.{digits}f} ({error:.{digits}f})" for value, error in pairs
        ]
    published = table.filter(like="published_")
    if not published.empty:
        shown["published"] = [" / ".join(f"{value:g}" for value in row.dropna()) for _, row in published.iterrows()]
    truths = ", ".join(f"{t:.4f} at delta {d:g}" for d, t in table.groupby("delta")["truth"].first().items())
    return (
        f"Values x 100, with Monte Carlo errors in brackets. True survival: {truths}.\n\n{shown.to_string(index=False)}"
    )
