"""Time and memory to read 500 MB of CSV, against pandas.read_csv. For Linux.

python benchmarks/reading.py [cohort] [flags] [text] [doubles]
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

SIZE = 500e6
BLOCK = 200_000
REPEATS = 3
READ = """
import re, sys, time, gform, pandas
cpu, wall = time.process_time(), time.perf_counter()
{}(sys.argv[1])
peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print([time.process_time() - cpu, time.perf_counter() - wall, 1024 * peak])
"""


def cohort(rng, rows):
    count = len(rows)
    return {
        "id": rows // 10,
        "time": rows % 10,
        "A": rng.integers(2, size=count),
        "event": pa.array(rng.integers(2, size=count), mask=rng.random(count) < 0.05),
        "censored": rng.integers(2, size=count),
        "site": rng.choice(["Zürich", "Bern", "Basel"], count),
        "day": np.datetime64("2010-01-01") + rng.integers(4000, size=count),
    } | {f"L{k}": rng.normal(50, 10, count).round(k) for k in range(1, 7)}


def flags(rng, rows):
    return {f"x{k}": rng.integers(2, size=len(rows)) for k in range(40)}


def text(rng, rows):
    return {
        "id": [f"P{row:09d}" for row in rows],
        "site": rng.choice(["north, upper", "south"], len(rows)),
        "note": [f"visit {k}" for k in rng.integers(10**6, size=len(rows))],
        "x": rng.normal(size=len(rows)).round(3),
        "A": rng.integers(2, size=len(rows)),
    }


def doubles(rng, rows):
    return {f"x{k}": rng.normal(size=len(rows)) for k in range(10)}


def write(path, columns, size):
    rng, rows = np.random.default_rng(0), np.arange(BLOCK)
    with path.open("wb") as file:
        while file.tell() < size:
            options = pyarrow.csv.WriteOptions(include_header=not file.tell())
            pyarrow.csv.write_csv(pa.table(columns(rng, rows)), file, options)
            rows = rows + BLOCK


def measure(reader, path):
    return json.loads(subprocess.check_output([sys.executable, "-c", READ.format(reader), path]))


def main(*names):
    print("file, reader, CPU seconds, seconds, peak memory over the file's size")
    with tempfile.TemporaryDirectory() as folder:
        for columns in (cohort, flags, text, doubles):
            if names and columns.__name__ not in names:
                continue
            write(path := Path(folder, "table.csv"), columns, SIZE)
            readers = ("gform.read_table", "pandas.read_csv")
            runs = [{reader: measure(reader, path) for reader in readers} for _ in range(REPEATS)]
            for reader in readers:
                cpu, wall, peak = map(statistics.median, zip(*(run[reader] for run in runs), strict=True))
                print(
                    f"{columns.__name__}, {reader}, {cpu:.1f}, {wall:.1f}, {peak / path.stat().st_size:.1f}", flush=True
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
