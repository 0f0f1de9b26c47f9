import sys

from benchmarks.suite import run_all

sys.exit(run_all("benchmarks.papers", ("bayesian", "gibbs", "pf", "cmc", "ml", "shared_steps")))
