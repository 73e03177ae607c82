"""Time us and the peers side by side: `python -m benchmarks [PART ...]`."""

import argparse

import pandas as pd

from . import peer_tmle, scale, speed

PARTS = {
    "ensemble": speed.ensemble,
    "cores": speed.cores,
    "tmle": speed.tmle,
    "bootstrap": speed.bootstrap,
    "cleverly": peer_tmle.cleverly,
    "application": speed.application,
    "imports": scale.imports,
    "scaling": scale.scaling,
    "memory": scale.memory,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; by default all")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    for name in names:
        table = pd.DataFrame(PARTS[name]()).to_string(index=False, float_format="{:.4g}".format, na_rep="")
        print(f"\n{name}: {PARTS[name].__doc__}\n{table}", flush=True)
