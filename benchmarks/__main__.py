import sys

from benchmarks.suite import run_all

NAMES = (
    "accuracy.antenna_alone",
    "aids.odometry",
    "aids.corrections",
    "accuracy.handicaps",
    "accuracy.mask",
    "cost.speed",
    "cost.nodes",
    "accuracy.ingredients",
    "accuracy.filtered_rtklib",
    "accuracy.detectors",
    "cost.report_size",
    "cost.long_run",
)
sys.exit(run_all("benchmarks", NAMES))
