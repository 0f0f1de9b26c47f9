"""What detectors and estimators share: filters, motion and noise models, robust fits and recovery."""
