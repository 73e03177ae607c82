"""Bayesian additive regression trees, with the priors and cuts of dbarts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import InputError, real_number, whole_number
from ..._kernels.trees import bart
from ..._running.interrupt import check
from ..._typing import Array, Seed
from ..base import Constant, Learner, Model, options
from ..dummies import every_level
from ..linear.penalised import flag
from ..linear.regression import glm_kernel

_Draw = tuple[Array, Array]  # the nodes of all trees: their columns, and their cuts or values


@dataclass(frozen=True)
class Settings:
    trees: int
    burn_in: int
    draws: int
    base: float
    power: float
    k: float
    noise_df: float
    noise_quantile: float
    noise_guess: float | None = None
    offset: float = 0.0
    thinning: int = 1
    cuts: int = 100
    by_quantile: bool = False


def _columns(design: Design) -> Array:
    return every_level(design).apply(design).columns


def _cuts(column: Array, settings: Settings) -> Array:
    if not settings.by_quantile:
        return np.linspace(column.min(), column.max(), settings.cuts + 2)[1:-1]
    values = np.unique(column)
    step = max(1, len(values) // settings.cuts)
    return ((values[:-1] + values[1:]) / 2)[step // 2 :: step][: settings.cuts]


def _bins(columns: Array, cuts: dict[int, Array]) -> Array:
    return np.array([np.searchsorted(points, columns[index]) for index, points in cuts.items()], np.int16)


@dataclass
class BartModel(Model):
    """The posterior mean of `offset + scale * trees`, or with `probit`, of the normal distribution function there."""

    cuts: dict[int, Array]  # of the columns that vary
    draws: list[_Draw]
    offset: float
    scale: float
    probit: bool
    bounded: bool

    def predict(self, design: Design) -> Array:
        bins = _bins(_columns(design), self.cuts)
        total = np.zeros(len(design))
        for draw in self.draws:
            check()
            values = self.offset + self.scale * bart.sum_of_trees(*draw, bins).astype(float)
            total += special.ndtr(values) if self.probit else values
        return np.clip(total / len(self.draws), 0, 1) if self.bounded else total / len(self.draws)


def _prior(settings: Settings, half_range: float) -> bart.TreePrior:
    """The sum of the trees is within `half_range` of 0, at k standard deviations."""
    split_chances = settings.base * (1.0 + np.arange(bart.MAX_NODES)) ** -settings.power
    return bart.TreePrior(split_chances, (half_range / settings.k) ** 2 / settings.trees)


def _residual_sd(task: Task) -> float:
    """Of least squares, or of the mean if that leaves nothing to estimate it from."""
    columns = task.design.columns
    weights = task.relative_weights
    _, deviance, rank, _ = glm_kernel(
        columns if len(columns) + 1 < len(weights) else columns[:0], task.y, weights, False
    )
    return float(np.sqrt(deviance / (len(weights) - rank)))


def _gaussian_draws(
    y: Array, guess: float, sample: bart.Observations, settings: Settings, seed: int
) -> Iterator[_Draw]:
    """`y` runs from -0.5 to 0.5, and `guess` is a rough standard deviation of its noise."""
    random = np.random.default_rng(seed)
    prior = _prior(settings, 0.5)
    chain = bart.new_chain(sample, settings.trees, int(random.integers(2**63)))
    chain.residuals[:] = sample.weights * y
    noise = max(guess, 1e-6) ** 2
    prior_squares = noise * special.chdtri(settings.noise_df, settings.noise_quantile)
    while True:
        yield bart.sweep(chain, sample, prior, noise)
        squares = prior_squares + (chain.residuals**2 / sample.weights).sum()
        noise = squares / random.chisquare(settings.noise_df + len(y))


def _probit_draws(y: Array, sample: bart.Observations, settings: Settings, seed: int) -> Iterator[_Draw]:
    """By a latent normal for each row (Albert and Chib 1993).

    A row of weight w stands for w rows, so its latent value has the mean and variance of the average of w draws.
    """
    random = np.random.default_rng(seed)
    prior = _prior(settings, 3.0)
    chain = bart.new_chain(sample, settings.trees, int(random.integers(2**63)))
    signs = 2 * y - 1
    roots = np.sqrt(sample.weights)
    eta = np.full(len(y), settings.offset)
    while True:
        log_chance = special.log_ndtr(signs * eta)
        errors = -special.ndtri_exp(log_chance - random.standard_exponential(len(y)))
        means = np.exp(-(eta**2) / 2 - log_chance) / np.sqrt(2 * np.pi)
        errors = signs * (means + (errors - means) / roots)
        chain.residuals[:] = sample.weights * errors
        yield bart.sweep(chain, sample, prior, 1.0)
        eta += errors - chain.residuals / sample.weights


def _inside_unit(value: object, name: str) -> float:
    return real_number(value, name, 1e-6, 1 - 1e-6)


@options
class _Bart(Learner):
    _cost = 7
    k: float = 2.0
    random_state: Seed = 0

    def _settings(self) -> Settings:
        raise NotImplementedError

    def _check_options(self, task: Task) -> None:
        self._settings()

    def _train(self, task: Task, seed: int) -> Model:
        settings = self._settings()
        columns = _columns(task.design)
        cuts = {index: _cuts(column, settings) for index, column in enumerate(columns) if np.ptp(column) > 0}
        if not cuts:
            return Constant(task.mean)
        counts = np.array([len(points) for points in cuts.values()], np.int64)
        weights = np.maximum(task.relative_weights, 1e-12)  # residuals are divided by them
        sample = bart.Observations(_bins(columns, cuts), counts, weights)
        probit = task.binomial and not task.is_fractional
        if probit:
            offset = settings.offset
            scale = 1.0
            sweeps = _probit_draws(task.y, sample, settings, seed)
        else:
            offset = float(task.y.min() + task.y.max()) / 2
            scale = float(np.ptp(task.y))
            guess = (settings.noise_guess or _residual_sd(task)) / scale
            sweeps = _gaussian_draws((task.y - offset) / scale, guess, sample, settings, seed)
        draws = []
        for number, draw in zip(range(1 - settings.burn_in, settings.draws + 1), sweeps, strict=False):
            check()
            if number > 0 and number % settings.thinning == 0:
                draws.append(draw)
        return BartModel(cuts, draws, offset, scale, probit, task.binomial)


@options
class Dbarts(_Bart):
    """Bayesian additive regression trees, with the priors and defaults of R's dbarts.

    A 0/1 binomial outcome has a probit model. A fractional one has the Gaussian model, clipped to [0, 1].

    Parameters
    ----------
    ntree : int
    nskip, ndpost, keepevery : int
        Sweeps to discard, sweeps after those, and how many of them make one kept draw.
    base, power : float
        A node at depth d splits with prior chance ``base / (1 + d) ** power``.
    k : float
        Prior standard deviations from the middle to the end of the outcome's range. More shrinks more.
    sigest, sigquant, sigdf : float
        The noise's standard deviation is under `sigest` (by default that of least squares) with prior chance
        `sigquant`, on `sigdf` degrees of freedom.
    binaryOffset : float
        The probit that a 0/1 outcome is shrunk towards.
    numcut : int
    usequants : bool
        Cut each column between its distinct values, not at even steps.
    random_state : int, optional

    Examples
    --------
    >>> from superfit import learner
    >>> bart = learner("SL.dbarts", family="binomial", ntree=20, ndpost=100)
    >>> bart.fit([[x] for x in range(40)], [0] * 20 + [1] * 20).predict([[5], [35]]).round()
    array([0., 1.])
    """

    _label = "SL.dbarts"
    ntree: int = 200
    ndpost: int = 1000
    nskip: int = 100
    keepevery: int = 1
    base: float = 0.95
    power: float = 2.0
    sigest: float | None = None
    sigdf: float = 3.0
    sigquant: float = 0.9
    binaryOffset: float = 0.0
    numcut: int = 100
    usequants: bool = False

    def _settings(self) -> Settings:
        unknown = self.sigest is None or self.sigest != self.sigest  # R's default is NA
        settings = Settings(
            trees=whole_number(self.ntree, "ntree"),
            burn_in=whole_number(self.nskip, "nskip", 0),
            draws=whole_number(self.ndpost, "ndpost"),
            base=_inside_unit(self.base, "base"),
            power=real_number(self.power, "power"),
            k=real_number(self.k, "k", 1e-6, 1e6),
            noise_df=real_number(self.sigdf, "sigdf", 1e-6),
            noise_quantile=_inside_unit(self.sigquant, "sigquant"),
            noise_guess=None if unknown else real_number(self.sigest, "sigest", 1e-100),
            offset=real_number(self.binaryOffset, "binaryOffset", -10, 10),
            thinning=whole_number(self.keepevery, "keepevery"),
            cuts=whole_number(self.numcut, "numcut", 1, 32_000),
            by_quantile=flag(self.usequants, "usequants"),
        )
        if settings.thinning > settings.draws:
            raise InputError(f"keepevery={self.keepevery} keeps none of ndpost={self.ndpost} draws. Lower it.")
        return settings


@options
class TmleDbarts(Dbarts):
    """SL.dbarts, by its name in R's tmle package."""

    _label = "tmle.SL.dbarts2"


@options
class TmleTreatmentDbarts(Dbarts):
    """SL.dbarts with k = 0.5, which shrinks less: the tmle package's learner for treatment."""

    _label = "tmle.SL.dbarts.k.5"
    k: float = 0.5


@options
class BartMachine(_Bart):
    """The sampler of SL.dbarts, with the arguments and defaults of R's SL.bartMachine.

    Parameters
    ----------
    num_trees, num_burn_in, num_iterations_after_burn_in : int
    alpha, beta, k, q, nu : float
        The `base`, `power`, `k`, `sigquant` and `sigdf` of SL.dbarts.
    random_state : int, optional

    Examples
    --------
    >>> from superfit import learner
    >>> bart = learner("SL.bartMachine", num_iterations_after_burn_in=100)
    >>> bart.fit([[x] for x in range(40)], [0] * 20 + [1] * 20).predict([[35]]).round()
    array([1.])
    """

    _label = "SL.bartMachine"
    num_trees: int = 50
    num_burn_in: int = 250
    num_iterations_after_burn_in: int = 1000
    alpha: float = 0.95
    beta: float = 2.0
    q: float = 0.9
    nu: float = 3.0

    def _settings(self) -> Settings:
        return Settings(
            trees=whole_number(self.num_trees, "num_trees"),
            burn_in=whole_number(self.num_burn_in, "num_burn_in", 0),
            draws=whole_number(self.num_iterations_after_burn_in, "num_iterations_after_burn_in"),
            base=_inside_unit(self.alpha, "alpha"),
            power=real_number(self.beta, "beta"),
            k=real_number(self.k, "k", 1e-6, 1e6),
            noise_df=real_number(self.nu, "nu", 1e-6),
            noise_quantile=_inside_unit(self.q, "q"),
        )
