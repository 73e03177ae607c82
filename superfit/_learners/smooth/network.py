"""The small neural network."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ..._data.design import Design
from ..._data.task import Task
from ..._errors import one_of, real_number, whole_number
from ..._kernels.smooth import network
from ..._running.interrupt import is_large, run_sized
from ..._typing import Array, Seed
from ..base import Learner, Model, options, standardise
from ..size import Size


@dataclass
class NetworkModel(Model):
    parameters: Array
    size: int
    means: Array
    scales: Array
    y_mean: float
    y_scale: float
    binomial: bool

    def predict(self, design: Design) -> Array:
        output = network.network_output((design.columns - self.means) / self.scales, self.size, self.parameters)
        return expit(output) if self.binomial else self.y_mean + self.y_scale * output


@options
class Network(Learner):
    """A network of `size` logistic hidden units, trained by BFGS.

    ``standardize=False, loss="squared"`` are the settings of R's wrapper.
    """

    _label = "SL.nnet"
    _cost = 3
    size: int = 2
    decay: float = 0.0
    maxit: int = 500
    rang: float = 0.7
    standardize: bool = True
    loss: str = "log"
    random_state: Seed = 0

    def _check_options(self, task: Task) -> None:
        whole_number(self.size, "size", 1, 1000)
        whole_number(self.maxit, "maxit")
        real_number(self.decay, "decay")
        real_number(self.rang, "rang")
        one_of(self.loss, "loss", ["log", "squared"])

    def _size(self, task: Task) -> Size:
        count = int(self.size) * (len(task.design.columns) + 2) + 1
        return Size(0 if self.decay else count, count)

    def _train(self, task: Task, seed: int) -> Model:
        size = int(self.size)
        p = len(task.design.columns)
        weights = task.relative_weights
        means = np.zeros((p, 1))
        scales = np.ones((p, 1))
        y_mean = 0.0
        y_scale = 1.0
        if self.standardize:
            means, scales = standardise(task)
            if not task.binomial:
                y_mean = task.mean
                y_scale = float(np.sqrt(np.mean(weights * (task.y - y_mean) ** 2)))
        kind = network.LOGISTIC_LOG if self.loss == "log" else network.LOGISTIC_SQUARED
        parameters = np.random.default_rng(seed).uniform(-self.rang, self.rang, size * (p + 2) + 1)
        # A column that never varies gets no gradient, so its random weight would stay and act on new rows.
        constant = task.design.columns.min(axis=1) == task.design.columns.max(axis=1)
        parameters[: size * (p + 1)].reshape(size, p + 1)[:, 1:][:, constant] = 0.0
        work = 20 * (size * len(weights) * (p + 8) + len(parameters) ** 2)
        columns = task.design.columns
        problem = network.Problem(
            network.arrange(columns, means, scales, is_large(work)),
            (task.y - y_mean) / y_scale,
            weights,
            kind if task.binomial else network.LINEAR,
            size,
            float(self.decay),
        )
        first_step = 1 / len(weights) if self.standardize else 1.0
        run_sized(network.train_network, work, problem, parameters, int(self.maxit), first_step)
        return NetworkModel(parameters, size, means, scales, y_mean, y_scale, task.binomial)
