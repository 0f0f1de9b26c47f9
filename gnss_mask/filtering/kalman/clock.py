"""How fast the receiver's clock wanders."""

from __future__ import annotations

import math

_STEADIEST_M2PS3, _FIRST_M2PS3, _WILDEST_M2PS3 = 0.03**2, 0.5**2, 2.0**2
_MEMORY_S = 20.0
_ATTACK = 0.25

LOOSE_CLOCK_M2PS, _TIGHTEST_M2PS = 30.0**2, 0.25**2
_PLENTY = 4.5  # satellites
_STRAY_S = 10.0
_CLOCK_SHARE = 0.3  # of the straying; the rest is the codes' own noise


class Oscillator:
    """Learns the drift's random walk from the filter's own corrections: quick to rise, slow to fall.

    A crystal in a car wanders by centimetres a second each second, and one in a draught by metres. Too
    loose a model wastes a satellite; too tight a one turns the wander into vertical speed.
    """

    def __init__(self) -> None:
        self._walk_m2ps3 = _FIRST_M2PS3

    @property
    def walk_m2ps3(self) -> float:
        """Rounded to a power of two, so that the filter's matrices seldom need building again."""
        return 2.0 ** round(math.log2(self._walk_m2ps3))

    def observe(self, correction_mps: float, step_s: float) -> None:
        """`correction_mps` is how far the measurements moved the drift that was predicted over `step_s`."""
        if step_s > 0:
            seen_m2ps3 = correction_mps**2 / step_s
            mean_m2ps3 = seen_m2ps3 + (self._walk_m2ps3 - seen_m2ps3) * math.exp(-step_s / _MEMORY_S)
            sudden_m2ps3 = _ATTACK * seen_m2ps3 * min(step_s, 1.0)
            self._walk_m2ps3 = min(max(mean_m2ps3, sudden_m2ps3, _STEADIEST_M2PS3), _WILDEST_M2PS3)


class CodeClock:
    """How far the code's clock strays from the integral of the drift.

    Some receivers steer it apart, so it is left loose, which costs one satellite. While there are plenty,
    that does no harm and shows how it behaves. With few, it is held as tightly as it has deserved.
    """

    def __init__(self) -> None:
        self._strayed_m = 0.0
        self._learnt_m2ps = LOOSE_CLOCK_M2PS
        self.walk_m2ps = LOOSE_CLOCK_M2PS

    def observe(self, correction_m: float, n_satellites: float, step_s: float, knows_path: bool) -> None:
        """`correction_m` is how far so many satellites' codes moved it. With odometry it can stay loose."""
        if self.walk_m2ps == LOOSE_CLOCK_M2PS and n_satellites >= _PLENTY:
            kept = math.exp(-step_s / _STRAY_S)
            self._strayed_m = self._strayed_m * kept + correction_m
            seen_m2ps = 2 * self._strayed_m**2 / _STRAY_S
            mean_m2ps = seen_m2ps + (self._learnt_m2ps - seen_m2ps) * math.exp(-step_s / _STRAY_S)
            self._learnt_m2ps = max(mean_m2ps, seen_m2ps / 4)
        loose = knows_path or n_satellites >= _PLENTY
        learnt_m2ps = 4.0 ** round(math.log(max(self._learnt_m2ps * _CLOCK_SHARE, _TIGHTEST_M2PS), 4))
        self.walk_m2ps = LOOSE_CLOCK_M2PS if loose else min(learnt_m2ps, LOOSE_CLOCK_M2PS)
