"""How long `coppertune --help` takes.

    python benchmarks/startup.py

Exits with 1 if the median is half a second or more. On a busy machine, go by the processor time.
"""

import resource
import statistics
import subprocess
import sys
import time

MOST_S = 0.5
REPEATS = 11


def once() -> tuple[float, float]:
    """Wall time and processor time, in seconds."""
    used_s, started = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]), time.perf_counter()
    subprocess.run([sys.executable, "-m", "coppertune", "--help"], check=True, capture_output=True)
    wall_s = time.perf_counter() - started
    return wall_s, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used_s


def main() -> int:
    wall_s, cpu_s = map(statistics.median, zip(*(once() for _ in range(REPEATS)), strict=True))
    print(f"coppertune --help: {wall_s:.2f} s ({cpu_s:.2f} s of processor), median of {REPEATS}")
    return int(wall_s >= MOST_S)


if __name__ == "__main__":
    sys.exit(main())
