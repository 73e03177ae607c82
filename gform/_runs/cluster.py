"""Sending joblib's work to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

import joblib

from superfit import InputError
from superfit.engine import require


@contextmanager
def on_scheduler(address: str | None) -> Iterator[None]:
    """Run the enclosed work on the scheduler at `address`, or here if there is none."""
    if address is None:
        yield
        return
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client, joblib.parallel_config(backend="dask", n_jobs=-1):
        yield
