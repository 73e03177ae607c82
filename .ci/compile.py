"""Compile the kernels of the named learners into numba's cache."""

import sys

import numpy as np

from superfit import SuperLearner

X = np.random.default_rng(0).normal(size=(100, 3))
SuperLearner(sys.argv[1:], cv=2).fit(X, X.sum(axis=1)).predict_library(X)
