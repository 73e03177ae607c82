"""What each study simulates and fits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from superfit import SuperLearner
from superfit.engine import child_seed, fitting

from .. import simulate
from .._estimation.options import Options
from .._interventions.shift import MultiplicativeShift
from .._models.model import Model
from .methods import Estimate, Method, estimate_by_methods

PAPER_TMLE = Method("tmle", 2, "fold")
VARIANTS = [
    Method("tmle", 1),
    Method("tmle", 2, "pooled"),
    Method("tmle", 2, "fold", 2),
    Method("tmle", 5, "fold"),
    Method("tmle", 5, "pooled"),
    Method("tmle", 5, "fold", truncate=0.99),
    Method("sdr", 2),
]


@dataclass(frozen=True)
class Study:
    design: str
    indication: str
    deltas: tuple[float, ...]
    horizon: int
    samples: dict[int, int]  # how many by default, by number of people
    scenarios: dict[str, Options]  # the models in each
    methods: list[Method]
    truth: Callable[[MultiplicativeShift], float]

    def labels(self) -> list[tuple[str, str, float]]:
        return [(scenario, str(m), delta) for scenario in self.scenarios for m in self.methods for delta in self.deltas]

    def sample(self, seed: int, people: int, number: int) -> list[Estimate]:
        """One sample's estimates, in the order of `labels`."""
        own = child_seed(seed, people, number)
        cohort = simulate.cohort(self.design, people, random_state=own)
        shifts = {"shift": MultiplicativeShift(self.deltas, when=self.indication)}
        with fitting():
            return [
                estimate
                for models in self.scenarios.values()
                for by_delta in estimate_by_methods(
                    cohort, shifts, self.methods, replace(models, horizons=[self.horizon], random_state=own)
                )
                for estimate in by_delta
            ]


def _study1_models(weights_right: range, outcomes_right: range) -> Options:
    def by_interval(right: Model, wrong: Model, where: range) -> dict[int, Model]:
        return {interval: right if interval in where else wrong for interval in range(5)}

    def pooled(formula: str) -> Model:
        return Model(formula, pool=True)

    main_terms = Model("A + Lstar + L1 + L2")
    return Options(
        treatment_model=by_interval(pooled("Lstar + L1 + L2 + lag(A)"), pooled("Lstar + L1 + L2"), weights_right),
        censoring_model=by_interval(pooled("L1 + L2"), pooled("1"), weights_right),
        hazard_model=main_terms,
        outcome_model=by_interval(Model("A * Lstar * L1 * L2"), main_terms, outcomes_right),
    )


def study2_models(learner: object = None) -> dict[str, Model]:
    """The authors' features and pooling, with the seven learners."""
    learner, covariates = learner or SuperLearner(), "B1 + B2 + L1 + Lstar"
    return {
        "treatment_model": Model(f"{covariates} + time", learner, pool=True),
        "censoring_model": Model(f"{covariates} + A + time", learner, pool=True),
        "hazard_model": Model(f"{covariates} + A + time", learner, pool=True),
        "outcome_model": Model(f"{covariates} + A", learner),
    }


@cache
def _true_survival(design: str, shift: MultiplicativeShift) -> float:
    return float(simulate.true_survival(design, shift)["survival"].iloc[-1])


def _simulated_truth(design: str) -> Callable[[MultiplicativeShift], float]:
    return partial(_true_survival, design)


_STUDY2_MODELS = Options(**study2_models())  # type: ignore[arg-type]
_RARE_MODELS = Options(
    treatment_model=Model("visit + indicated + hiv + hiv_test + year + race"),
    hazard_model=Model("prep + sti_test + indicated + age", pool=True),
    outcome_model=Model("prep + sti_test + indicated + age"),
)
STUDIES = {
    "study1": Study(
        "study1",
        "Lstar",
        (0.75, 0.5, 0.25),
        5,
        {500: 1000, 1000: 1000, 2500: 1000},
        {
            "all right": _study1_models(range(5), range(5)),
            "weights wrong": _study1_models(range(0), range(5)),
            "outcomes wrong": _study1_models(range(5), range(0)),
            "weights right early, outcomes late": _study1_models(range(2), range(2, 5)),
        },
        [Method("ipw"), Method("ice"), Method("wice")],
        _simulated_truth("study1"),
    ),
    "study2": Study(
        "study2",
        "Lstar",
        (0.5,),
        5,
        {250: 300, 500: 300, 1000: 200, 2500: 100},
        {"seven learners": _STUDY2_MODELS},
        [Method("ice"), Method("ipw"), PAPER_TMLE],
        lambda shift: 0.5646,  # the authors' value, against which their table was computed
    ),
    "rare": Study(
        "application",
        "indicated",
        (0.85,),
        26,
        {1103: 300},
        {"logistic": _RARE_MODELS},
        [Method("ice"), Method("ipw"), Method("wice"), PAPER_TMLE, *VARIANTS],
        _simulated_truth("application"),
    ),
}
