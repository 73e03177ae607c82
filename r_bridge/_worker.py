"""A process that holds one R, and answers pickled calls on its standard streams.

It is run as a script, so that it starts without importing the rest of the distribution. R starts before numpy
is imported: numpy would load the system's C++ library, which can be too old for an R from conda.
"""

import os
import pickle
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, cast


def _scratch(r: ModuleType) -> Path:
    """Raw vectors pass through a file: rpy2 would copy them a byte at a time."""
    return Path(r.baseenv["tempdir"]()[0], "bytes")


def to_r(value: object, r: ModuleType) -> object:
    import numpy as np

    if value is None:
        return r.NULL
    if isinstance(value, bytes):
        _scratch(r).write_bytes(value)
        return r.baseenv["readBin"](str(_scratch(r)), "raw", float(len(value)))
    if isinstance(value, dict | list):
        items = r.ListSexpVector([to_r(item, r) for item in (value.values() if isinstance(value, dict) else value)])
        if isinstance(value, dict):
            items.do_slot_assign("names", r.StrSexpVector(list(value)))
        return items
    array = np.atleast_1d(np.asarray(value))
    if array.dtype.kind == "b":
        return r.BoolSexpVector(array.tolist())
    if array.dtype.kind in "iuf":
        return r.FloatSexpVector.from_memoryview(np.ascontiguousarray(array, dtype=float).data)
    return r.StrSexpVector(array.tolist())


def from_r(value: Any, r: ModuleType) -> object:
    import numpy as np

    kind = value.typeof.name
    if kind == "VECSXP":
        items = [from_r(item, r) for item in value]
        return items if value.names is r.NULL else dict(zip(value.names, items, strict=True))
    if kind == "RAWSXP":
        r.baseenv["writeBin"](value, str(_scratch(r)))
        return _scratch(r).read_bytes()
    if kind == "REALSXP" and len(value):
        return np.array(value.memoryview())
    if kind == "NILSXP":
        return None
    return list(value) if kind == "STRSXP" else np.array(list(value), dtype=float)


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(2, 1)  # what R prints must not mix with the replies, nor may it read the requests
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def reply(value: object) -> None:
        # Ctrl-C reaches every process of the terminal. It must end a busy R, and spare one that waits.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        pickle.dump(value, replies)
        replies.flush()

    try:
        import rpy2.rinterface as r

        r.initr()
        files = (Path(__file__).parent / name for name in ("superfitr/R/foreign.R", "_calls.R"))
        code = "".join(file.read_text(encoding="utf-8") for file in files)
        answer = cast(Callable[[object], object], r.evalr("local({\n" + code + "})"))
    except Exception as error:
        reply(f"{type(error).__name__}: {error}")
        sys.exit(1)
    reply(None)
    while requests.peek(1):
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        reply(from_r(answer(to_r(pickle.load(requests), r)), r))


if __name__ == "__main__":
    main()
