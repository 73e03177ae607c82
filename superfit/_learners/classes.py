"""A learner fitted to more than two classes: to all at once if it can, and else to each against the rest."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.design import Design
from .._data.task import Task
from .._typing import Array
from .base import Learner, Model, options


def _as_shares(chances: Array, prior: Array) -> Array:
    """Rows that sum to 1. One in which no class has any chance gets the `prior`."""
    chances = np.clip(chances, 0, 1)
    chances = np.where(chances.sum(axis=1, keepdims=True) == 0, prior, chances)
    return chances / chances.sum(axis=1, keepdims=True)


def _prior(task: Task) -> Array:
    return np.bincount(task.y.astype(int), task.weights, task.classes) / task.weights.sum()


def _distinct(notes: list[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note for each in notes for note in each))


@dataclass
class OneAgainstTheRest(Model):
    models: list[Model]
    prior: Array
    notes: tuple[str, ...] = ()

    def predict(self, design: Design) -> Array:
        return _as_shares(np.column_stack([model.predict(design) for model in self.models]), self.prior)


@dataclass
class AllAtOnce(Model):
    model: Model  # of the classes that the training rows had
    prior: Array
    notes: tuple[str, ...] = ()

    @property
    def estimator(self) -> object:
        return getattr(self.model, "estimator", None)

    def predict(self, design: Design) -> Array:
        chances = np.zeros((len(design), len(self.prior)))
        chances[:, self.prior > 0] = self.model.predict(design)
        return _as_shares(chances, self.prior)


@options
class ManyClasses(Learner):
    """Its models predict a column for each class. A class that no training row has gets 0."""

    learner: Learner

    def _is_direct(self, task: Task) -> bool:
        return self.learner._fits_all_classes() and len(task.design.columns) > 0 and len(np.unique(task.y)) > 2

    def _fit_model(self, task: Task, seed: int) -> Model:
        task = task.with_positive_weights()
        if self._is_direct(task):
            present, codes = np.unique(task.y, return_inverse=True)
            model = self.learner._train(replace(task, y=codes.astype(float), classes=len(present)), seed)
            return AllAtOnce(model, _prior(task), model.notes)
        models = [self.learner._fit_model(part, seed) for part in task.against_the_rest()]
        return OneAgainstTheRest(models, _prior(task), _distinct([model.notes for model in models]))

    def _fit_and_predict(self, task: Task, new: Design, seed: int) -> tuple[Array, tuple[str, ...]]:
        task = task.with_positive_weights()
        if self._is_direct(task):
            model = self._fit_model(task, seed)
            return model.predict(new), model.notes
        fits = [self.learner._fit_and_predict(part, new, seed) for part in task.against_the_rest()]
        chances = np.column_stack([predictions for predictions, _ in fits])
        return _as_shares(chances, _prior(task)), _distinct([notes for _, notes in fits])


def suited_to(task: Task, learner: Learner) -> Learner:
    return ManyClasses(learner=learner) if task.classes else learner
