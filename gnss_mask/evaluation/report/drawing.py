"""Small parts of plots. Lines are SVG that stretches; labels are HTML, which stays legible at any size."""

from __future__ import annotations

import base64
import math
import struct
import zlib
from collections.abc import Iterable
from html import escape

import numpy as np

from gnss_mask.gnss.constants import Bools, Floats

# From clean to faulty: blue, sand and red, which colour-blind eyes also tell apart.
_STOPS = np.array([[125, 170, 215], [240, 196, 100], [190, 35, 45]])
N_COLOURS = 11
COLOURS = [
    "#" + bytes(round(np.interp(share, (0, 0.5, 1), channel)) for channel in _STOPS.T).hex()
    for share in np.linspace(0, 1, N_COLOURS)
]


def colour_index(share: Floats) -> Floats:
    """Into `COLOURS`; one past its end for NaN."""
    return np.where(np.isnan(share), N_COLOURS, np.round(share * (N_COLOURS - 1))).astype(np.uint8)


def colour_key(low: str, high: str) -> str:
    ramp = f'<i class="ramp" style="background:linear-gradient(90deg,{",".join(COLOURS)})"></i>'
    return f'<span class="key">{low}{ramp}{high}</span>'


def legend(labels: dict[str, str]) -> str:
    """Each entry switches the lines of its class on and off."""
    return "".join(
        f'<button class="key" data-toggle="{key}" aria-pressed="true">'
        f'<i class="{key}"></i>{escape(label)}</button>'
        for key, label in labels.items()
    )


def round_ticks(top: float, n: int = 4) -> Floats:
    """About `n` round steps from zero, the last at or above `top`."""
    rough = max(top, 0.1) / n
    power = 10 ** math.floor(math.log10(rough))
    step = power * next(factor for factor in (1, 2, 5, 10) if factor * power >= rough * 0.8)
    return step * np.arange(max(math.ceil(top / step), 1) + 1)


def labels_at(side: str, places: Iterable[tuple[float, str]]) -> str:
    """Each text at a share of the way from the `left` or the `bottom`."""
    return "".join(f'<span style="{side}:{share:.3%}">{text}</span>' for share, text in places)


def grid(xs: Iterable[float] = (), ys: Iterable[float] = ()) -> str:
    """Lines across a `stretched` plot."""
    lines = [f"M{x:.5f} 0V1" for x in xs] + [f"M0 {1 - y:.4f}H1" for y in ys]
    return f'<path class="grid" d="{"".join(lines)}"/>'


def stretched(content: str) -> str:
    """The unit square, filling its parent."""
    return f'<svg viewBox="0 0 1 1" preserveAspectRatio="none">{content}</svg>'


def line(css: str, x: Floats, y: Floats, digits: int = 5, breaks: Bools | None = None) -> str:
    """A path that lifts the pen at NaN and before each of `breaks`. A lone point shows as a dot."""
    known = np.isfinite(x + y)
    starts = ~np.append(False, known[:-1]) | (False if breaks is None else breaks)
    points = zip(starts[known].tolist(), x[known].tolist(), y[known].tolist(), strict=True)
    steps = "".join(
        f"M{px:.{digits}f} {py:.{digits}f}h0" if start else f"L{px:.{digits}f} {py:.{digits}f}"
        for start, px, py in points
    )
    return f'<path class="{css}" d="{steps}"/>'


def png_url(indices: Floats) -> str:
    """An image of `colour_index` values, in which NaN is transparent."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width = indices.shape
    chunks = (
        chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 3, 0, 0, 0)),
        chunk(b"PLTE", bytes.fromhex("".join(COLOURS).replace("#", "") + "ffffff")),
        chunk(b"tRNS", b"\xff" * N_COLOURS + b"\0"),
        chunk(b"IDAT", zlib.compress(np.pad(indices, ((0, 0), (1, 0))).tobytes())),  # filter 0 for each row
        chunk(b"IEND", b""),
    )
    return "data:image/png;base64," + base64.b64encode(b"\x89PNG\r\n\x1a\n" + b"".join(chunks)).decode()


def duration(time_s: float) -> str:
    if time_s < 9.95:
        return f"{round(time_s, 1):g} s"
    minutes, seconds = divmod(round(time_s), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60:02d} min"
    return f"{minutes} min {seconds:02d} s" if minutes else f"{seconds} s"
