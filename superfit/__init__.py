"""R's SuperLearner workflows, with R's answers, in Python."""

from ._catalogue import create_learner, learner, list_learners, screener
from ._earth import Earth
from ._ensemble import SampleSplitSuperLearner, SuperLearner, SuperLearnerClassifier
from ._errors import FitError, InputError, MissingPackageError, SuperfitError, SuperfitWarning
from ._methods import Method
from ._nested import CVSuperLearner

__version__ = "0.1.0"

# R's names, for ports
listWrappers = list_learners
recombineSL = SuperLearner.recombine

__all__ = [
    "CVSuperLearner",
    "Earth",
    "FitError",
    "InputError",
    "Method",
    "MissingPackageError",
    "SampleSplitSuperLearner",
    "SuperLearner",
    "SuperLearnerClassifier",
    "SuperfitError",
    "SuperfitWarning",
    "create_learner",
    "learner",
    "listWrappers",
    "list_learners",
    "recombineSL",
    "screener",
]
