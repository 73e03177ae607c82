"""Factors with a column for every level, for learners whose fit depends on the coding."""

import numpy as np

from .._design import Design


def with_references(design: Design, factors: list[int]) -> Design:
    """The design with a column for the first level too, for each of these variables."""
    if not factors:
        return design
    places = np.searchsorted(design.owner, factors)
    references = [1 - design.columns[design.owner == index].sum(axis=0) for index in factors]
    columns = np.insert(design.columns, places, references, axis=0)
    return Design(columns, design.variables, np.insert(design.owner, places, factors))


def factors_with(design: Design, least_levels: int) -> list[int]:
    """The positions of the factors that have at least so many levels."""
    return [index for index, variable in enumerate(design.variables) if len(variable.levels or ()) >= least_levels]
