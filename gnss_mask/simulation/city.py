"""A grid of streets between buildings, and the paths by which a signal reaches an antenna among them.

Coordinates run along the streets, with z up from the road. The ground is cut into square lots as wide as a
street; every fifth row and column is a street, and each other lot holds one building.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gnss_mask.gnss.constants import Bools, Floats, Ints

LOTS_PER_BLOCK = 5
_N_LOTS = 16 * LOTS_PER_BLOCK  # then the city repeats
_LOTS_AHEAD = np.arange(8)  # how far a ray is followed along each axis
_MAX_BOUNCES = 2
_WALL_LOSS_DB = (4.0, 13.0)  # from glass to brick
_SPREADING_DBPM = 0.08  # a wall is no endless mirror, so a long detour arrives weaker
# A reflected signal arrives from the satellite's direction mirrored in x, in y or in both; after two
# bounces between facing walls, from the satellite's own.
_MIRRORS = np.array([[1, 1, 1], [-1, 1, 1], [1, -1, 1], [-1, -1, 1]])


@dataclass(frozen=True)
class Paths:
    """For each satellite: whether it is in sight, and its strongest reflection."""

    direct: Bools
    loss_db: Floats  # infinite if there is no reflection
    extra_m: Floats
    arrival: Floats  # (n, 3), the unit vector from the antenna towards the reflection


class City:
    def __init__(self, heights_m: Floats, loss_db: Floats, lot_m: float) -> None:
        """Square arrays with one element a lot."""
        self._heights_m, self._loss_db, self._lot_m = heights_m, loss_db, lot_m

    @classmethod
    def random(cls, wall_height_m: float, street_width_m: float, rng: np.random.Generator) -> City:
        heights_m = wall_height_m * rng.uniform(0.4, 1.6, (_N_LOTS, _N_LOTS))
        heights_m[::LOTS_PER_BLOCK] = heights_m[:, ::LOTS_PER_BLOCK] = 0
        return cls(heights_m, rng.uniform(*_WALL_LOSS_DB, heights_m.shape), street_width_m)

    def paths(self, antenna_m: Floats, towards: Floats) -> Paths:
        """Follow rays back from the antenna, and keep those that leave the city towards their satellite."""
        n = len(towards)
        if antenna_m[2] >= self._heights_m.max():
            return Paths(np.ones(n, bool), np.full(n, np.inf), np.zeros(n), towards)
        arrival = (_MIRRORS[:, None] * towards).reshape(-1, 3)
        wanted = np.tile(towards, (len(_MIRRORS), 1))
        point_m, heading = np.tile(antenna_m, (len(arrival), 1)), arrival.copy()
        loss_db, extra_m, flying = np.zeros(len(arrival)), np.zeros(len(arrival)), np.arange(len(arrival))
        for _ in range(_MAX_BOUNCES + 1):
            hit, distance_m, axis, lot = self._first_walls(point_m[flying], heading[flying])
            flying = flying[hit]
            point_m[flying] += distance_m[:, None] * heading[flying]
            extra_m[flying] += distance_m * (1 - (heading[flying] * wanted[flying]).sum(axis=1))
            loss_db[flying] += self._loss_db.take(lot)
            heading[flying, axis] *= -1
        direct = loss_db[:n] == 0
        loss_db[flying] = np.inf
        loss_db[(loss_db == 0) | (heading != wanted).any(axis=1)] = np.inf
        loss_db += _SPREADING_DBPM * extra_m
        best = loss_db.reshape(len(_MIRRORS), n).argmin(axis=0) * n + np.arange(n)
        return Paths(direct, loss_db[best], extra_m[best], arrival[best])

    def _first_walls(self, point_m: Floats, heading: Floats) -> tuple[Bools, Floats, Ints, Ints]:
        """Which rising rays hit a wall; and for those the distance, the wall's normal axis and its lot."""
        start, level = point_m[:, :2, None] / self._lot_m, heading[:, :2, None] / self._lot_m
        level = np.where(level == 0, 1e-12, level)
        sign = np.sign(level)
        # The next edges of lots along x and along y, leaving out one that the ray starts on.
        edges = sign * (np.floor(sign * start + 1e-9) + 1 + _LOTS_AHEAD)
        distance_m = ((edges - start) / level).reshape(-1, 2 * len(_LOTS_AHEAD))
        entered = np.floor(start + level * (distance_m[:, None] + 1e-6)).astype(int)
        lot = np.ravel_multi_index((entered[:, 0], entered[:, 1]), self._heights_m.shape, "wrap")
        distance_m[point_m[:, 2:] + heading[:, 2:] * distance_m >= self._heights_m.take(lot)] = np.inf
        rays, first = np.arange(len(lot)), distance_m.argmin(axis=1)
        hit = np.isfinite(distance_m[rays, first])
        rays, first = rays[hit], first[hit]
        return hit, distance_m[rays, first], first // len(_LOTS_AHEAD), lot[rays, first]
