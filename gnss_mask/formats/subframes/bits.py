"""Bit layouts as tables, for reading and for writing. A run of bits is one integer, first bit highest."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

Values = dict[str, float]
_HIGH = "high "


class Field(NamedTuple):
    name: str
    n_bits: int
    scale: float = 1
    coding: str = "unsigned"
    n_low_bits: int = 0  # that another field of the same name holds, on the next page


Layout = Sequence[Field]


def unsigned(name: str, n_bits: int, scale: float = 1, n_low_bits: int = 0) -> Field:
    return Field(name, n_bits, scale, "unsigned", n_low_bits)


def signed(name: str, n_bits: int, scale: float, n_low_bits: int = 0) -> Field:
    return Field(name, n_bits, scale, "two's complement", n_low_bits)


def sign_magnitude(name: str, n_bits: int, scale: float) -> Field:
    return Field(name, n_bits, scale, "sign and magnitude")


def skip(n_bits: int) -> Field:
    return Field("", n_bits)


def unpack(layout: Layout, bits: int, n_bits: int) -> Values:
    """The fields that lead a run of `n_bits`."""
    values = {}
    for field in layout:
        n_bits -= field.n_bits
        count, sign = bits >> n_bits & mask(field.n_bits), 1 << field.n_bits - 1
        if count & sign and field.coding != "unsigned":
            count = count - 2 * sign if field.coding == "two's complement" else sign - count
        if field.name:
            values[_HIGH * bool(field.n_low_bits) + field.name] = (count << field.n_low_bits) * field.scale
    return values


def merge(pages: Iterable[Values]) -> Values:
    """The fields of several pages, with the split ones made whole. Of a repeated field the first counts."""
    values: Values = {}
    for page in pages:
        values = page | values
    for name in [name for name in values if name.startswith(_HIGH)]:
        values[name.removeprefix(_HIGH)] += values.pop(name)
    return values


def pack(layout: Layout, values: Mapping[str, float], n_bits: int) -> int:
    """The inverse of `unpack`, rounding each value to its field's scale."""
    bits = 0
    for field in layout:
        n_bits -= field.n_bits
        count = round(values[field.name] / field.scale) >> field.n_low_bits if field.name else 0
        if count < 0 and field.coding == "sign and magnitude":
            count = (1 << field.n_bits - 1) - count
        bits |= (count & mask(field.n_bits)) << n_bits
    return bits


def mask(n_bits: int) -> int:
    return (1 << n_bits) - 1


def join(words: Iterable[int], n_bits: int) -> int:
    """The low `n_bits` of each word, one after the other."""
    bits = 0
    for word in words:
        bits = bits << n_bits | word & mask(n_bits)
    return bits


def split(bits: int, n_words: int, n_bits: int) -> tuple[int, ...]:
    """The inverse of `join`."""
    return tuple(bits >> n_bits * i & mask(n_bits) for i in reversed(range(n_words)))


def parities(bits: int, masks: Iterable[int]) -> int:
    """One bit for each mask: whether it covers an odd number of ones."""
    return join(((bits & one).bit_count() for one in masks), 1)


def _crc_step(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (0x1864CFB if crc >> 23 else 0)
    return crc


_CRC_TABLE = [_crc_step(byte) for byte in range(256)]


def crc24q(data: bytes) -> int:
    """Zero for data that end in their own CRC."""
    crc = 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ _CRC_TABLE[crc >> 16 ^ byte]
    return crc
