import sys

from benchmarks.suite import run_all

NAMES = (
    "accuracy",
    "odometry",
    "corrections",
    "handicaps",
    "mask",
    "speed",
    "nodes",
    "ingredients",
    "filtered_rtklib",
    "detectors",
    "report_size",
    "long_run",
)
sys.exit(run_all("benchmarks", NAMES))
