"""A small population listed history by history, and its g-formula by brute force, without gform's estimators."""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import gform


@dataclass(frozen=True)
class Population:
    """A history is a tuple (L_0, A_0, L_1, A_1, ...). Every chance depends on all of it."""

    intervals: int = 3
    levels: int = 2
    competing: bool = False
    loss: bool = False
    absorbing: bool = False
    end_outcome: bool = False

    @staticmethod
    @cache
    def chance(kind, history, centre=0.0):
        noise = np.random.default_rng([sum(map(ord, kind)), len(history), *history]).normal(0, 0.7)
        return float(expit(centre + noise))

    def treatment(self, history):
        if self.absorbing and len(history) > 1 and history[-2]:
            return np.array([0.0, 1.0])
        raw = np.array([self.chance("A", (*history, level)) for level in range(self.levels)])
        return raw / raw.sum()

    def endings(self, history):
        """The chances of the event and of the competing event."""
        if self.end_outcome:
            return 0.0, 0.0
        event = self.chance("Y", history, -1.2)
        return event, (1 - event) * self.chance("D", history, -1.5) * self.competing

    def outcome(self, history):
        return 10 * self.chance("Y", history) - 3

    def people(self, history=(), mass=1.0):
        """Yield (history, how it ends, probability)."""
        last = len(history) // 2 == self.intervals - 1
        for covariate, treatment in itertools.product((0, 1), range(self.levels)):
            now, one = (*history, covariate, treatment), self.chance("L", history)
            own = mass * (one if covariate else 1 - one) * self.treatment(now[:-1])[treatment]
            if own == 0:
                continue
            censored, (event, competing) = self.chance("C", now, -1.5), self.endings(now)
            lost = 1.0 if last else self.chance("lost", now, -1.0) * self.loss
            alive = own * (1 - censored) * (1 - event - competing)
            ends = {"censored": own * censored, "event": own * (1 - censored) * event}
            ends |= {"competing": own * (1 - censored) * competing, "stop": alive * lost}
            yield from ((now, end, share) for end, share in ends.items() if share > 0)
            if not last:
                yield from self.people(now, alive * (1 - lost))

    @cache  # noqa: B019
    def table(self):
        rows = []
        for person, (history, end, share) in enumerate(self.people()):
            for j in range(len(history) // 2):
                final = 2 * j + 2 == len(history)
                flags = {name: int(final and end == name) for name in ("censored", "event", "competing")}
                outcome = self.outcome(history) if final and end == "stop" else np.nan
                rows.append(
                    {
                        "id": person,
                        "time": j,
                        "L": history[2 * j],
                        "A": history[2 * j + 1],
                        "w": share,
                        "Y": outcome,
                        **flags,
                    }
                )
        return pd.DataFrame(rows)

    def cohort(self, table=None):
        ending = {"outcome": "Y"} if self.end_outcome else {"event": "event"}
        return gform.Cohort.from_long(
            self.table() if table is None else table, id="id", time="time", treatment="A", censored="censored",
            time_varying=["L"], weights="w", absorbing=self.absorbing,
            competing="competing" if self.competing else None, **ending,
        )  # fmt: skip

    def truth(self, q, horizon, history=()):
        """`q(f, history)` gives the intervention's distribution of treatment."""
        if len(history) == 2 * horizon:
            return self.outcome(history) if self.end_outcome else 1.0
        total, one = 0.0, self.chance("L", history)
        for covariate in (0, 1):
            seen = (*history, covariate)
            f = self.treatment(seen)
            for level, assigned in enumerate(f if self.absorbing and history and history[-1] else q(f, seen)):
                if assigned:
                    event, competing = self.endings((*seen, level))
                    later = competing + (1 - event - competing) * self.truth(q, horizon, (*seen, level))
                    total += (one if covariate else 1 - one) * assigned * later
        return total

    def models(self, with_treatment, right=lambda j: True):
        """By interval: saturated where `right`, and otherwise wrong."""

        def saturated(j):
            past = [f"lag(L, {k}) * C(lag(A, {k}))" for k in range(1, j + 1)]
            return " * ".join(["L", *["C(A)"] * with_treatment, *past])

        wrong = "L + A" if with_treatment else "1"
        return {j: gform.Model(saturated(j) if right(j) else wrong) for j in range(self.intervals)}
