"""Run a study, and judge what comes back."""

import re
import tempfile
import traceback
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import claims
from .draw import draw
from .routes import REFUSALS, ROUTES, Refusal
from .study import Study, stream
from .truth import Claim

COMMAND_CHANCE = 0.4
RIGHT, SAID_SO, NEEDLESS = "right", "said so", "needless message"
SILENTLY_WRONG, MISLEADING, CRASHED = "silently wrong", "refused for another reason", "crashed"
VERDICTS = (RIGHT, SAID_SO, NEEDLESS, MISLEADING, SILENTLY_WRONG, CRASHED)

# Every draft gets this warning, so it tells nothing about a study.
_UNCONFIRMED = re.compile(r"unconfirmed|not (yet )?(been )?confirmed|roles .*are guesses", re.IGNORECASE)


@dataclass
class Run:
    seed: int
    route: str
    study: str
    slip: str | None
    verdict: str = CRASHED
    refused: bool = False
    messages: list[str] = field(default_factory=list)
    wrong: list[str] = field(default_factory=list)
    error: float | None = None  # the largest standard error of a risk in the whole cohort

    def __str__(self) -> str:
        lines = [f"Seed {self.seed}, by {self.route}: {self.verdict} ({self.study})", *self.wrong[:3], *self.messages]
        return "\n    ".join(
            [*lines, f"Repeat it: python -m benchmarks.studies --seed {self.seed} --route {self.route}"]
        )


def verdict(cause: str | None, messages: list[str], refused: bool, wrong: bool) -> str:
    """A message excuses a wrong number only if it names what is amiss. In a clean study, nothing is."""
    if cause and any(re.search(cause, message) for message in messages):
        return SAID_SO
    if wrong:
        return SILENTLY_WRONG
    if cause:
        return MISLEADING if refused else RIGHT
    return NEEDLESS if messages else RIGHT


def _claims(result: Any, study: Study) -> tuple[list[Claim], list[str]]:
    """Also the refusals of summaries. One of those leaves the other numbers to be judged."""
    checks = [claims.risks, claims.difference, claims.head_count, *(feature.claims for feature in study.features)]
    found: list[Claim] = []
    refusals = []
    for check in checks:
        try:
            found.extend(check(result, study))
        except REFUSALS as error:
            refusals.append(str(error))
    return found, refusals


def judge(study: Study, route: str, folder: Path) -> Run:
    run = Run(study.seed, route, str(study), study.slip and study.slip.name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = ROUTES[route](study, folder)
            found, refusals = _claims(result, study)
            run.wrong, run.refused = [str(claim) for claim in found if claim.is_wrong], bool(refusals)
            run.error = float(result.to_frame().se.max())
            messages = [*result.warnings, *refusals, *(str(each.message) for each in caught)]
        except Refusal as refusal:
            run.refused, messages = True, [str(refusal)]
        except Exception:
            run.messages = [traceback.format_exc(-3)]
            return run
    run.messages = [text for text in dict.fromkeys(messages) if not _UNCONFIRMED.search(text)]
    run.verdict = verdict(study.slip and study.slip.cause, run.messages, run.refused, bool(run.wrong))
    return run


def try_seed(seed: int, route: str | None = None, keep: Path | None = None) -> Run:
    """By default the seed picks the route too. `keep` is a folder in which to leave the command's files."""
    route = route or ("command" if stream(seed, "route").random() < COMMAND_CHANCE else "Python")
    with tempfile.TemporaryDirectory() as folder:
        return judge(draw(seed), route, keep or Path(folder))
