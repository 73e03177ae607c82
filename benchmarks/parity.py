"""Parity with R's SuperLearner package, which must be installed: `python -m benchmarks.parity`."""

import warnings

import gform
from gform._replicate.studies import study2_models
from r_bridge import compare, compare_estimate

from .speed import HALVED, STUDY2, read_data

if __name__ == "__main__":
    warnings.simplefilter("ignore", gform.SuperfitWarning)
    nhefs = gform.datasets.nhefs()
    X = nhefs.drop(columns=["id", "wt82_71", "death", "months"])
    print(compare(X, nhefs["death"], family="binomial", n_jobs=-1), flush=True)
    cohort = gform.Cohort.from_long(read_data("study2_n1000"), **STUDY2)
    print(compare_estimate(cohort, {"halved": HALVED}, horizons=[5], folds=2, n_jobs=-1, **study2_models()))
