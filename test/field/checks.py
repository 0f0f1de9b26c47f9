"""What must hold of any run, whatever went in."""

import numpy as np

from gnss_mask.config import Config
from gnss_mask.gnss.frames import enu_axes_at
from gnss_mask.pipeline import Pipeline


def run_checked(raws, navigation, **values):
    """The results, once it is certain that nothing threw and that every output is well formed."""
    pipeline = Pipeline(Config(values), navigation)
    results = list(pipeline.run(raws))
    assert pipeline.detectors.last_failure == pipeline.positioner.last_failure == ""
    for result in results:
        mask, fix = result.mask, result.fix
        assert np.array_equal(mask.signal_id, result.epoch.signal_id)
        assert not mask.weight[mask.masked].any()
        if fix is not None:
            assert np.isfinite([*fix.geodetic, *fix.velocity_enu_mps, fix.hpl_m]).all()
            for covariance in (fix.position_cov_enu_m2, fix.velocity_cov_enu_m2ps2):
                assert np.linalg.eigvalsh(covariance).min() > 0
                assert np.allclose(covariance, covariance.T)
    return results


def horizontal_errors(results, steps):
    """Rows of seconds into the drive, error in metres and its bound, one for each fix."""
    times_s = np.array([step.raw.time_s for step in steps])
    rows = []
    for fix in (result.fix for result in results if result.fix is not None):
        index = np.abs(times_s - fix.time_s).argmin()
        true_m = steps[index].position_m
        east_m, north_m, _ = enu_axes_at(true_m) @ (fix.position_m - true_m)
        rows.append((times_s[index] - times_s[0], np.hypot(east_m, north_m), fix.hpl_m))
    return np.array(rows).reshape(-1, 3)
