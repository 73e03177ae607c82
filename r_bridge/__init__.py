"""R's SuperLearner from Python. R runs in processes of its own, which start on first use."""

from ._compare import Comparison, compare, compare_estimate
from ._doctor import doctor
from ._ensemble import RSuperLearner
from ._learner import RLearner
from ._session import RError

__all__ = ["Comparison", "RError", "RLearner", "RSuperLearner", "compare", "compare_estimate", "doctor"]
