"""How fast the receiver's clock drift wanders."""

from __future__ import annotations

import math

_STEADIEST_M2PS3, _FIRST_M2PS3, _WILDEST_M2PS3 = 0.08**2, 0.5**2, 2.0**2
_MEMORY_S = 20.0
_ATTACK = 0.25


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
