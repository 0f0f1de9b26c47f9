"""Ephemerides, group delays and ionosphere coefficients from the subframes of RXM-SFRBX, and back."""

from __future__ import annotations

import dataclasses
import math

from gnss_mask.formats.subframes import beidou, galileo, glonass, gps, modern
from gnss_mask.formats.subframes.bits import merge
from gnss_mask.formats.subframes.message import Message, Page, klobuchar
from gnss_mask.formats.ubx import identifiers
from gnss_mask.gnss import signals
from gnss_mask.gnss.atmosphere import DEFAULT_KLOBUCHAR
from gnss_mask.gnss.ephemeris import (
    Ephemeris,
    GlonassEphemeris,
    KeplerEphemeris,
    Klobuchar,
    NavRecord,
    Subframe,
)
from gnss_mask.gnss.time import leap_seconds

_MESSAGES = {"G": gps.LNAV, "J": gps.LNAV, "E": galileo.INAV, "C": beidou.D1, "R": glonass.STRINGS}
_PAGE_LIFE_S = 600.0  # issue numbers come round again, and Galileo's health page has none


def _message(sat: int, sig_id: int = 0) -> Message:
    """Newer receivers say which of BeiDou's messages they read. An M8 leaves sigId zero."""
    says_d2 = sat >> 8 == signals.BEIDOU and sig_id in identifiers.BEIDOU_D2_SIG_ID.values()
    return beidou.D2 if says_d2 or signals.is_beidou_geo(sat) else _MESSAGES[chr(sat >> 8)]


def _contradicts(new: Ephemeris, old: Ephemeris) -> bool:
    """Two orbits for one time, or one orbit for two. A change of health or accuracy alone must not wait."""
    if isinstance(new, KeplerEphemeris) and isinstance(old, KeplerEphemeris) and new.toe_s == old.toe_s:
        new = dataclasses.replace(new, accuracy_m=old.accuracy_m)
    if new.toe_s == old.toe_s:
        return dataclasses.replace(new, health=old.health) != old
    return dataclasses.replace(new, toe_s=old.toe_s) == old


class SubframeDecoder:
    """Collects each satellite's pages until they make a consistent ephemeris."""

    def __init__(self) -> None:
        self._pages: dict[int, dict[int, tuple[Page, float]]] = {}
        self._messages: dict[int, Message] = {}  # that those pages are of
        self._latest: dict[int, Ephemeris] = {}
        self._unconfirmed: dict[int, Ephemeris] = {}
        self.n_corrupt = 0  # too short, or with a bad parity or checksum

    def decode(self, subframe: Subframe, time_s: float, leap_s: int | None = None) -> list[NavRecord]:
        """What this subframe completes. `time_s` is the GPS time of its arrival, to within seconds."""
        sat = identifiers.sat_id(subframe.gnss_id, subframe.sv_id)
        if not sat or not math.isfinite(time_s):
            return []
        message = _message(sat, subframe.sig_id)
        if subframe.sig_id not in message.sig_ids:
            return [*modern.read_group_delays(sat, subframe, time_s)]
        utc_s = time_s - (leap_seconds(time_s) if leap_s is None else leap_s)
        page = message.read(subframe, utc_s)
        if page is None:
            self.n_corrupt += 1
            return []
        records: list[NavRecord] = [klobuchar(chr(sat >> 8), page.values)] if "alpha0" in page.values else []
        ephemeris = self._collect(message, sat, page, time_s, utc_s)
        if ephemeris is not None and self._is_update(ephemeris):
            self._latest[sat] = ephemeris
            records.append(dataclasses.replace(ephemeris, sent_s=time_s))
        return records

    def _is_update(self, ephemeris: Ephemeris) -> bool:
        """The checks of GLONASS and BeiDou are weak, so a contradiction must come twice to count."""
        sat, latest = ephemeris.sat, self._latest.get(ephemeris.sat)
        if latest is None or not _contradicts(ephemeris, latest) or ephemeris == self._unconfirmed.get(sat):
            return ephemeris != latest
        self._unconfirmed[sat] = ephemeris
        self._pages[sat].clear()
        return False

    def _collect(
        self, message: Message, sat: int, page: Page, time_s: float, utc_s: float
    ) -> Ephemeris | None:
        if page.number not in message.ephemeris_pages:
            return None
        if self._messages.get(sat) is not message:
            self._messages[sat], self._pages[sat] = message, {}
        held = self._pages[sat]
        held[page.number] = page, time_s
        pages = [one for _, (one, at_s) in sorted(held.items()) if abs(time_s - at_s) <= _PAGE_LIFE_S]
        if len(pages) < len(message.ephemeris_pages) or len({one.batch for one in pages} - {None}) > 1:
            return None
        return message.assemble(sat, merge(one.values for one in pages), time_s, utc_s)


def encode_ephemeris(
    ephemeris: Ephemeris, time_s: float, ionosphere: Klobuchar = DEFAULT_KLOBUCHAR
) -> list[Subframe]:
    """The subframes that would carry an ephemeris at `time_s`, and the ionosphere if its system sends it."""
    system, sv_id = chr(ephemeris.sat >> 8), ephemeris.sat & 0xFF
    sig_id = int(system == "E" or signals.is_beidou_geo(ephemeris.sat))
    freq_id = 0
    if isinstance(ephemeris, GlonassEphemeris):
        freq_id = ephemeris.channel + identifiers.GLONASS_CHANNEL_OFFSET
    pages = _message(ephemeris.sat).write(ephemeris, ionosphere, time_s, time_s - leap_seconds(time_s))
    return [Subframe(identifiers.GNSS_ID[system], sv_id, sig_id, freq_id, words) for words in pages]
