"""The time, memory and evaluations of `coppertune design`, from an empty cache.

    python benchmarks/design.py runs/ngd-example.toml --evaluations 6 --minutes 10 --gigabytes 2

Memory is the peak of the whole process tree's resident size. Linux only; use a quiet machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def resident_bytes(pid):
    try:
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        children = [child for path in lists for child in path.read_text().split()]
    except OSError:
        return 0
    return pages * os.sysconf("SC_PAGE_SIZE") + sum(map(resident_bytes, children))


def measure(spec, out):
    with tempfile.TemporaryDirectory() as cache:
        started, peak = time.perf_counter(), 0
        process = subprocess.Popen(
            [sys.executable, "-m", "coppertune", "design", spec, "-o", out],
            env=os.environ | {"COPPERTUNE_CACHE": cache},
        )
        while process.poll() is None:
            peak = max(peak, resident_bytes(process.pid))
            time.sleep(0.25)
    return process.returncode, (time.perf_counter() - started) / 60, peak / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", type=Path, nargs="+")
    parser.add_argument("--evaluations", type=int, default=8)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--keep", type=Path, help="a new folder for the designs")
    args = parser.parse_args()
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        for spec in args.specs:
            out = (args.keep or Path(scratch)) / spec.stem
            status, minutes, gigabytes = measure(spec, out)
            if status > 1:
                return status
            count = json.loads((out / "result.json").read_text())["em_evaluations"]
            print(f"{spec.stem}: {count} evaluations, {minutes:.1f} min, {gigabytes:.2f} GB")
            failed |= bool(status) or count > args.evaluations
            failed |= minutes > args.minutes or gigabytes > args.gigabytes
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
