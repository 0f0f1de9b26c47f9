"""The second step of a run: the inputs through the real pipeline, with its default parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gnss_mask import Config, Fix, Pipeline

if TYPE_CHECKING:
    from benchmarks.integrity.inputs import Inputs


def solve(inputs: Inputs) -> list[Fix]:
    """A stage that failed on the way is an error, since the pipeline would carry on without it."""
    pipeline = Pipeline(Config(inputs.values), inputs.navigation)
    if inputs.solutions:
        pipeline.observer.receiver_fixes.queue.follow(inputs.solutions)
    fixes = [result.fix for result in pipeline.run(inputs.records) if result.fix is not None]
    for stage in (pipeline.detectors, pipeline.positioner):
        if stage.n_failures:
            raise RuntimeError(f"a stage failed {stage.n_failures} times: {stage.last_failure}")
    return fixes
