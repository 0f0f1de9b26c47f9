"""RINEX text written straight from the format's tables, sharing no code with the readers."""

from datetime import datetime, timedelta

from gnss_mask.gnss.signals import signal_name

START = datetime(2024, 6, 24, 8, 20)
START_S = 2320 * 604_800 + 86_400 + 8 * 3600 + 20 * 60
TYPES_3 = ["C1C", "L1C", "D1C", "S1C", "C5X", "L5X", "D5X", "S5X"]
TYPES_2 = ["C1", "L1", "D1", "S1", "C5", "L5", "D5", "S5"]


def line(text, label):
    return f"{text:<60}{label}\n"


def types_lines(version, types, systems="GE"):
    if version < 3:
        heads, width, per_line, label = [f"{len(types):6d}"], 6, 9, "# / TYPES OF OBSERV"
    else:
        heads, width, per_line, label = [f"{s}{len(types):5d}" for s in systems], 4, 13, "SYS / # / OBS TYPES"
    return "".join(
        line(f"{'' if n else head:6}" + "".join(t.rjust(width) for t in types[n : n + per_line]), label)
        for head in heads
        for n in range(0, len(types), per_line)
    )


def header(version, types=None, *, systems="GE", extra=""):
    return (
        line(f"{version:9.2f}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE")
        + line("test", "PGM / RUN BY / DATE")
        + types_lines(version, types or (TYPES_2 if version < 3 else TYPES_3), systems)
        + extra
        + line("", "END OF HEADER")
    )


def fields(values):
    """Each is None, a number, or a number with its loss-of-lock digit."""
    pairs = [value if isinstance(value, tuple) else (value, " ") for value in values]
    return [" " * 16 if number is None else f"{number:14.3f}{lock} " for number, lock in pairs]


def epoch(version, second, sats, flag=0):
    t = START + timedelta(seconds=second)
    tail = f"{t.second + t.microsecond / 1e6:11.7f}  {flag}{len(sats):3d}"
    if version >= 3:
        rows = (sat + "".join(fields(values)) + "\n" for sat, values in sats.items())
        return f"> {t:%Y %m %d %H %M}{tail}\n" + "".join(rows)
    names = ["".join(list(sats)[n : n + 12]) for n in range(0, len(sats), 12)]
    text = f" {t:%y}{t.month:3d}{t.day:3d}{t.hour:3d}{t.minute:3d}{tail}" + f"\n{'':32}".join(names) + "\n"
    for values in map(fields, sats.values()):
        text += "".join("".join(values[n : n + 5]) + "\n" for n in range(0, len(values), 5))
    return text


def event(version, flag, lines):
    return (f">{'':30}" if version >= 3 else " " * 28) + f"{flag}{lines.count(chr(10)):3d}\n" + lines


def sky(second):
    """Fourteen satellites, of which every other has a second band."""
    sats = {}
    for n in range(1, 15):
        range_m = 2e7 + 1e5 * n + 100.125 * second
        first = [range_m, (5.25 * range_m, n % 4), -526.5 + 100 * n, 30 + n]
        sats[f"{'GE'[n > 8]}{n:02d}"] = first + ([range_m + 2, 4 * range_m, 7.5, 40] if n % 2 else [None] * 4)
    return sats


def observations(version, seconds=range(4)):
    return header(version) + "".join(epoch(version, second, sky(second)) for second in seconds)


def by_name(raw):
    """Code, carrier, Doppler and C/N0 by a name such as `G01 1C`, with None for NaN."""
    columns = zip(raw.pseudorange_m, raw.carrier_cycles, raw.doppler_hz, raw.cn0_dbhz, strict=True)
    return {
        " ".join(signal_name(signal)): [value if value == value else None for value in values]
        for signal, values in zip(raw.signal_id.tolist(), columns, strict=True)
    }


# In the order of the file: clock; IODE, Crs, dn, M0; Cuc, e, Cus, sqrt A; toe, Cic, OMEGA0, Cis; and so on.
KEPLER = [1e-4, 2e-12, 0, 72, -98.25, 4e-9, 1.7, -5e-6, 0.006, 6e-6, 5153.6, 122_400, 3e-8, 2.5, -4e-8]
KEPLER += [0.97, 270.5, 1.2, -8e-9, 1e-10, 1, 2320, 0, 2.8, 0, -1e-8, 3e-9, 115_000, 4]
GLONASS = [8e-5, 1e-12, 115_200, -24_000.5, 0.75, 2e-9, 0, 5000.25, -0.5, 1e-9, -4, 6000.75, 3.25, -3e-9, 0]


def nav_header(version, kind="N", extra=""):
    return line(f"{version:9.2f}{'':11}{kind}", "RINEX VERSION / TYPE") + extra + line("", "END OF HEADER")


def nav_record(version, sat, numbers):
    """For 10:00 on the day of `START`."""
    first = f"{sat:3} 2024 06 24 10 00 00" if version >= 3 else f"{int(sat[1:]):2d} 24  6 24 10  0  0.0"
    texts = [first, *(f"{number:19.12E}" for number in numbers)]
    indent = "\n" + " " * (4 if version >= 3 else 3)
    return indent.join("".join(texts[n : n + 4]) for n in range(0, len(texts), 4)) + "\n"


def navigation(version=3.04):
    records = [("G05", KEPLER), ("R07", GLONASS), ("C11", KEPLER), ("E02", KEPLER)]
    return nav_header(version) + "".join(nav_record(version, *record) for record in records)
