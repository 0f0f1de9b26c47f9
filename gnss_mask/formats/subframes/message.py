"""What the navigation messages of all systems have in common."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from gnss_mask.formats.subframes.bits import Values, signed
from gnss_mask.gnss.ephemeris import Ephemeris, KeplerEphemeris, Klobuchar, Subframe
from gnss_mask.gnss.time import WEEK_S, nearest

SEMICIRCLE_RAD = 3.1415926535898  # pi, as the interface documents round it
ANGLE_RAD, RATE_RADPS = 2**-31 * SEMICIRCLE_RAD, 2**-43 * SEMICIRCLE_RAD  # the usual scales
URA_M = (2.0, 2.8, 4.0, 5.7, 8.0, 11.3, *(2.0**n for n in range(4, 13)), -1.0)  # by index
KLOBUCHAR = (
    *(signed(f"alpha{i}", 8, 2.0**power) for i, power in enumerate((-30, -27, -24, -24))),
    *(signed(f"beta{i}", 8, 2.0**power) for i, power in enumerate((11, 14, 16, 16))),
)

Words = tuple[int, ...]


class Page(NamedTuple):
    """One subframe, word or string that passed its checks."""

    number: int
    values: Values
    batch: float | None = None  # pages of one ephemeris agree in this; None goes with any


class Message(NamedTuple):
    """One kind of navigation message. Its functions take GPS time, and UTC on the same count of seconds."""

    sig_ids: tuple[int, ...]  # the signals that carry it
    ephemeris_pages: tuple[int, ...]
    read: Callable[[Subframe, float], Page | None]  # subframe, UTC; None if corrupt
    assemble: Callable[[int, Values, float, float], Ephemeris | None]  # satellite, fields, GPS time, UTC
    write: Callable[[Any, Klobuchar, float, float], list[Words]]  # ephemeris, ionosphere, GPS time, UTC


def kepler(sat: int, values: Values, sent_s: float, offset_s: float, accuracy_m: float) -> KeplerEphemeris:
    """From fields named as in the ephemeris. Their times count in a week `offset_s` behind GPS's."""
    known: dict[str, Any] = {
        field.name: values[field.name]
        for field in dataclasses.fields(KeplerEphemeris)
        if field.name in values
    }
    known |= {name: nearest(float(values[name] + offset_s), WEEK_S, sent_s) for name in ("toe_s", "toc_s")}
    return KeplerEphemeris(**known, sat=sat, accuracy_m=accuracy_m)


def kepler_values(ephemeris: KeplerEphemeris, offset_s: float, accuracies_m: Sequence[float]) -> Values:
    """The inverse of `kepler`."""
    values = dict(vars(ephemeris))
    values |= {name: (values[name] - offset_s) % WEEK_S for name in ("toe_s", "toc_s")}
    accuracy_m = min(accuracies_m, key=lambda one_m: abs(one_m - ephemeris.accuracy_m))
    return values | {"accuracy": accuracies_m.index(accuracy_m)}


def klobuchar(system: str, values: Values) -> Klobuchar:
    a0, a1, a2, a3, b0, b1, b2, b3 = (values[field.name] for field in KLOBUCHAR)
    return Klobuchar(system, (a0, a1, a2, a3), (b0, b1, b2, b3))


def klobuchar_values(model: Klobuchar) -> Values:
    return {field.name: value for field, value in zip(KLOBUCHAR, model.alpha + model.beta, strict=True)}
