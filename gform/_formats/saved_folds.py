"""Finished jobs of the main fit, as lines of a checkpoint."""

import base64
import zlib
from dataclasses import asdict, astuple
from typing import Any

import numpy as np

from .._models.context import Finding, Log, Place
from .._models.term_search import Candidate
from .._runs.jobs import Job, Output
from .._runs.resumable import Checkpoint

_FLOAT = "<f8"


def _name(job: Job) -> str:
    """Such as "arm 0, split 3, horizons 24"."""
    horizons = " ".join(map(str, getattr(job, "horizons", ())))
    return "{} {}, split {}".format(*job.owner, job.split) + (horizons and f", horizons {horizons}")


def _encode(output: Output, log: Log) -> dict[str, object]:
    return {
        "arrays": [
            [key, values.shape, base64.b64encode(zlib.compress(values.astype(_FLOAT).tobytes(), 1)).decode()]
            for key, values in output.items()
        ],
        "notes": {message: sorted(intervals) for message, intervals in log.notes.items()},
        "warnings": {message: sorted(intervals) for message, intervals in log.warnings.items()},
        "ensembles": log.ensembles,
        "findings": [
            [found.role, asdict(found.place), list(map(astuple, found.terms)), found.added] for _, found in log.findings
        ],
    }


def _decode(job: Job, stored: Any) -> tuple[Output, Log]:
    output: Output = {}
    for key, shape, text in stored["arrays"]:
        values = np.frombuffer(zlib.decompress(base64.b64decode(text)), _FLOAT)
        output[tuple(key) if isinstance(key, list) else key] = values.reshape(shape).astype(float)
    log = Log(ensembles=stored["ensembles"])
    for say, messages in ((log.note, stored["notes"]), (log.warn, stored["warnings"])):
        for message, intervals in messages.items():
            say(message, intervals)
    for role, place, terms, added in stored["findings"]:
        where = Place(place["intervals"], tuple(place["key"]), place["checked"])
        log.findings.append((job.owner, Finding(role, where, [Candidate(*term) for term in terms], added)))
    return output, log


class SavedFolds:
    def __init__(self, checkpoint: Checkpoint) -> None:
        self._checkpoint, self._places = checkpoint, checkpoint.named()

    def __contains__(self, job: Job) -> bool:
        return _name(job) in self._places

    def load(self, job: Job) -> tuple[Output, Log] | None:
        if job not in self:
            return None
        try:
            return _decode(job, self._checkpoint.result_at(self._places[_name(job)]))
        except (ValueError, TypeError, KeyError, AttributeError, zlib.error):
            raise self._checkpoint.damaged() from None

    def save(self, job: Job, output: Output, log: Log) -> None:
        self._checkpoint.append([[_name(job), _encode(output, log)]])
