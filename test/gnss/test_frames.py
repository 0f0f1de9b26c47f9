import numpy as np
import pytest

from gnss_mask.gnss.frames import enu_axes, to_ecef, to_geodetic


def test_the_axes_of_the_ellipsoid():
    assert to_ecef(0.0, 90.0, 10.0) == pytest.approx([0, 6378147.0, 0], abs=1e-6)
    assert to_ecef(-90.0, 0.0, 0.0) == pytest.approx([0, 0, -6356752.3142], abs=1e-4)


@pytest.mark.parametrize("place", [(22.3, 114.2, 5.0), (-45.0, -179.999, 30e3), (89.99999, 10.0, -100.0)])
def test_round_trip(place):
    lat_deg, lon_deg, h_ell_m = to_geodetic(to_ecef(*place))
    assert (lat_deg, lon_deg) == pytest.approx(place[:2], abs=1e-8)
    assert h_ell_m == pytest.approx(place[2], abs=1e-4)


def test_local_axes_follow_longitude_latitude_and_height():
    steps = [to_ecef(*np.add((-33.0, -70.0, 0.0), d)) - to_ecef(-33.0, -70.0, 0.0) for d in np.eye(3) * 1e-4]
    north, east, up = (step / np.linalg.norm(step) for step in steps)
    assert enu_axes(-33.0, -70.0) == pytest.approx(np.array([east, north, up]), abs=1e-4)
