"""Finding detectors and estimators by name."""

from __future__ import annotations

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from gnss_mask.errors import ConfigError

DETECTOR_GROUP = "gnss_mask.detectors"

_DETECTORS = {
    "cmc": "gnss_mask.detectors.cmc.detector:CmcDetector",
    "ekf_fde": "gnss_mask.detectors.fde:EkfFdeDetector",
    "gibbs": "gnss_mask.detectors.gibbs.detector:GibbsDetector",
    "ibm": "gnss_mask.detectors.bayesian.ibm:IbmDetector",
    "mixture": "gnss_mask.detectors.mixture:MixtureDetector",
    "ml": "gnss_mask.detectors.ml.detector:MlDetector",
    "none": "gnss_mask.detectors.none:NoDetector",
    "pf": "gnss_mask.detectors.pf:PfDetector",
    "raim": "gnss_mask.detectors.fde:RaimDetector",
    "threshold": "gnss_mask.detectors.threshold:ThresholdDetector",
    "vbm": "gnss_mask.detectors.bayesian.vbm:VbmDetector",
}
_ESTIMATORS = {
    "ekf": "gnss_mask.estimators.ekf:EkfEstimator",
    "pf": "gnss_mask.estimators.pf:PfEstimator",
    "wls": "gnss_mask.estimators.wls:WlsEstimator",
}


@cache
def _detectors() -> dict[str, str]:
    outside = {entry.name: entry.value for entry in entry_points(group=DETECTOR_GROUP)}
    return {**outside, **_DETECTORS}


def detector_names() -> list[str]:
    """Built-in detectors and those that other packages register."""
    return sorted(_detectors())


def estimator_names() -> list[str]:
    return sorted(_ESTIMATORS)


def detector_class(name: str) -> Any:
    return _load("detector", name, _detectors())


def estimator_class(name: str) -> Any:
    return _load("estimator", name, _ESTIMATORS)


def _load(kind: str, name: str, targets: dict[str, str]) -> Any:
    if name not in targets:
        raise ConfigError(f"unknown {kind} '{name}': choose from {', '.join(sorted(targets))}")
    try:
        return EntryPoint(name, targets[name], DETECTOR_GROUP).load()
    except Exception as error:  # another package's import can fail in any way
        raise ConfigError(f"{kind} '{name}' ({targets[name]}) failed to load: {error}") from error
