"""Broadcast navigation data. Every time is GPS time in seconds since its epoch, whatever the system."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class KeplerEphemeris:
    """Orbit and clock of a GPS, QZSS, Galileo or BeiDou satellite, named as in their interface documents."""

    sat: int
    toe_s: float
    toc_s: float
    issue: int  # IODE, IODnav or AODE
    health: int  # as RINEX encodes it: see gnss.health
    accuracy_m: float  # URA or SISA; negative when the satellite gives none, or raises its alert flag
    sqrt_a: float
    eccentricity: float
    i0_rad: float
    omega0_rad: float
    omega_rad: float
    m0_rad: float
    delta_n_radps: float
    omega_dot_radps: float
    i_dot_radps: float
    cuc_rad: float
    cus_rad: float
    crc_m: float
    crs_m: float
    cic_rad: float
    cis_rad: float
    af0_s: float
    af1: float
    af2_ps: float
    tgd1_s: float  # TGD; Galileo BGD E1-E5a; BeiDou TGD1
    tgd2_s: float = 0.0  # Galileo BGD E1-E5b; BeiDou TGD2
    fnav: bool = False  # a Galileo clock for E1-E5a rather than E1-E5b
    sent_s: float = field(default=0.0, compare=False)  # when it was broadcast; 0 if unknown


@dataclass(frozen=True)
class GlonassEphemeris:
    """State of a GLONASS satellite at `toe_s`, in PZ-90."""

    sat: int
    toe_s: float
    health: int
    channel: int
    position_m: tuple[float, float, float]
    velocity_mps: tuple[float, float, float]
    acceleration_mps2: tuple[float, float, float]  # from Moon and Sun
    clock_bias_s: float  # -tau, as in RINEX
    clock_drift: float  # +gamma
    sent_s: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class Klobuchar:
    """Ionosphere coefficients, in the units of seconds and semicircles that are broadcast."""

    system: str  # G, J or C
    alpha: tuple[float, float, float, float]
    beta: tuple[float, float, float, float]


@dataclass(frozen=True)
class GroupDelay:
    """How much later one signal's code leaves than the clock says, from CNAV or B-CNAV."""

    sat: int
    code: str  # such as 5Q
    toe_s: float  # when it was broadcast
    delay_s: float


Ephemeris = KeplerEphemeris | GlonassEphemeris
NavRecord = Ephemeris | Klobuchar | GroupDelay


@dataclass(frozen=True)
class Subframe:
    """One RXM-SFRBX message, undecoded, with u-blox's own identifiers."""

    gnss_id: int
    sv_id: int
    sig_id: int
    freq_id: int
    words: tuple[int, ...]
