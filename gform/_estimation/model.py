"""The user's description of one regression."""

from dataclasses import KW_ONLY, dataclass

from superfit import InputError
from superfit.engine import FAMILIES, one_of, whole_number

from .. import _limits
from .._language.formula import parse_formula


@dataclass(frozen=True)
class Model:
    """A regression for treatment, censoring or the outcome.

    Parameters
    ----------
    formula : str, optional
        A right-hand side, such as ``"A * L + lag(A) + C(site)"``. By default: the baseline
        covariates, the current and `history` previous covariates and treatments, whatever
        the intervention reads, and time if pooled.
    learner : str, list or estimator, optional
        One learner, a library for a super learner, or a `SuperLearner` with its own settings.
        With a formula and no learner, the model is a logistic regression. With neither, it is
        the seven-learner library for ``tmle``, ``aipw`` and ``sdr``, and logistic for the rest.
    pool : bool, optional
        Fit once over all intervals. Treatment and censoring models do by default. Pooled
        outcome regressions are fitted once for each number of steps to the horizon.
    history : int
        How many previous intervals the default features cover.
    family : {"binomial", "gaussian"}, optional
        "gaussian" makes an outcome regression linear.

    Examples
    --------
    >>> from gform import Model
    >>> Model("A * L + lag(A)", pool=True).formula
    'A * L + lag(A)'
    >>> Model(learner=["SL.glm", "SL.ranger"], history=2).history
    2
    """

    formula: str | None = None
    learner: object = None
    pool: bool | None = None
    _: KW_ONLY
    history: int = 1
    family: str | None = None

    def __post_init__(self) -> None:
        if self.formula is not None:
            if not isinstance(self.formula, str):
                raise InputError(f"formula must be text, not {self.formula!r}. To give learners, write learner=...")
            parse_formula(self.formula)
            if self.history != 1:
                raise InputError("history applies to the default features only. With a formula, write lag(x, k).")
        if self.pool not in (None, True, False):
            raise InputError(f"pool must be true or false, not {self.pool!r}.")
        object.__setattr__(self, "history", whole_number(self.history, "history", 0, _limits.INTERVALS))
        if self.family is not None:
            one_of(self.family, "family", FAMILIES)
