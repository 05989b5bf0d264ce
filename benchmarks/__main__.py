"""Runs one benchmark. Exits 1 if a figure misses its target, and 2 if it cannot be measured."""

import argparse
import json
import os
import platform
import sys
import time
from importlib import import_module

NAMES = (
    "tasks",
    "osd",
    "stills",
    "install",
    "faults",
    "realtime",
    "calibration",
    "soak",
    "improvise",
    "core",
    "visuospatial",
    "perception",
    "motions",
    "rules",
    "household",
    "streaming",
    "fleet",
    "manual",
)


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("name", choices=NAMES)
    parser.add_argument("--quick", action="store_true", help="a small sample, to see that it runs")
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for variable in ("OPENBLAS_NUM_THREADS", "LP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"):
        os.environ.setdefault(variable, "1")  # Work is shared out among processes instead.
    benchmark = import_module(f"benchmarks.{arguments.name}")
    began = time.perf_counter()
    try:
        result = benchmark.measure(arguments.quick, arguments.seed)
    except FileNotFoundError as error:
        print(error, file=sys.stderr)
        return 2
    result |= {"name": arguments.name, "quick": arguments.quick, "seed": arguments.seed}
    result["machine"] = f"{platform.machine()}, {os.cpu_count()} cores"
    result["elapsed_s"] = round(time.perf_counter() - began)
    print(json.dumps(result) if arguments.json else "\n".join(benchmark.describe(result)))
    return 0 if result["met"] else 1


if __name__ == "__main__":
    sys.exit(main())
