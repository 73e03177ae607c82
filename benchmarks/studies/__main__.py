"""Run generated studies through gform, and print those that need a look."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from ..measure import markdown
from .routes import ROUTES
from .tally import counts, disturbed, needs_a_look, try_seeds
from .truth import LEAST_ERRORS
from .verdicts import CRASHED, SILENTLY_WRONG, try_seed


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.studies", description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=200, help="how many seeds")
    parser.add_argument("--first", type=int, default=0, help="the first of them")
    parser.add_argument("--log", type=Path, help="save each seed's verdict here, and resume from them")
    parser.add_argument("--seed", type=int, help="run only this one, and print its verdict")
    parser.add_argument("--route", choices=ROUTES, help="with --seed; by default the seed picks it")
    parser.add_argument("--keep", type=Path, help="with --seed, a new folder for the command's files")
    arguments = parser.parse_args()

    if arguments.seed is not None:
        if arguments.keep:
            arguments.keep.mkdir(parents=True)
        runs = [try_seed(arguments.seed, arguments.route, arguments.keep)]
        print(runs[0])
    else:
        runs = []
        for run in try_seeds(range(arguments.first, arguments.first + arguments.count), arguments.log):
            runs.append(run)
            if needs_a_look(run):
                print(run, flush=True)
        print(f"\n{markdown(pd.DataFrame(counts(runs)))}\n")
        print(f"Clean studies with a warning or a refusal: {disturbed(runs):.1%}")
        if errors := [run.error for run in runs if run.error and not run.slip]:
            middle, high = LEAST_ERRORS * np.nanquantile(errors, [0.5, 0.9])
            print(f"The bias that shows in a clean run's least precise risk: median {middle:.3f}, 9 in 10 {high:.3f}")
    return int(any(run.verdict in (SILENTLY_WRONG, CRASHED) for run in runs))


if __name__ == "__main__":
    raise SystemExit(main())
