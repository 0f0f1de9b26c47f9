"""The default detector: each signal is clean or reflected, and Bayes' rule says which."""

from gnss_mask.detectors.mixture.detector import MixtureDetector

__all__ = ["MixtureDetector"]
