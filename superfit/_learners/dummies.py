"""Other codings of factors than the design's, for learners whose fit depends on the coding."""

from dataclasses import dataclass

import numpy as np

from .._data.design import Design
from .._typing import Array


@dataclass(frozen=True)
class Coding:
    """For some factors, by position: a matrix with a row for each level and a column for each new column."""

    matrices: dict[int, Array]

    def apply(self, design: Design) -> Design:
        if not self.matrices:
            return design
        blocks = np.split(design.columns, np.searchsorted(design.owner, np.arange(1, len(design.variables))))
        for index, matrix in self.matrices.items():
            blocks[index] = matrix.T[:, (np.arange(1, len(matrix)) @ blocks[index]).astype(int)]
        owner = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
        return Design(np.ascontiguousarray(np.concatenate(blocks)), design.variables, owner)

    def restore(self, coef: Array, recoded: Design) -> Array:
        """The same linear model on the design's own columns. The intercept is first."""
        intercept = coef[0]
        blocks = np.split(coef[1:], np.searchsorted(recoded.owner, np.arange(1, len(recoded.variables))))
        for index, matrix in self.matrices.items():
            effects = matrix @ blocks[index]
            intercept = intercept + effects[0]
            blocks[index] = effects[1:] - effects[0]
        return np.concatenate([[intercept], *blocks])


def _polynomials(count: int) -> Array:
    """Of degree 1 and up, orthonormal on `count` even steps."""
    steps = np.linspace(-1, 1, count)
    columns = np.full((count, count), count**-0.5)
    for degree in range(1, count):
        lower = columns[:, :degree]
        column = steps * columns[:, degree - 1]
        column -= lower @ (column @ lower)
        columns[:, degree] = column / np.linalg.norm(column)
    return columns[:, 1:]


def without_intercept(design: Design) -> Coding:
    """As R's model matrix: the first factor keeps every level, and later ordered ones become polynomials."""
    sizes = {index: len(variable.levels) for index, variable in enumerate(design.variables) if variable.levels}
    first = list(sizes)[:1]
    later = [index for index in list(sizes)[1:] if design.variables[index].ordered]
    return Coding({i: np.eye(sizes[i]) for i in first} | {i: _polynomials(sizes[i]) for i in later})


def every_level(design: Design) -> Coding:
    """As dbarts: a factor of over two levels has a column for each."""
    sizes = [len(variable.levels or ()) for variable in design.variables]
    return Coding({index: np.eye(size) for index, size in enumerate(sizes) if size > 2})
