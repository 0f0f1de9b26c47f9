"""Navigation records as an `Ephemerides` message, and back."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from gnss_mask.errors import GnssMaskError, InputError
from gnss_mask.formats.ephemeris_cache import decode_records, encode_records
from gnss_mask.gnss.ephemeris import NavRecord
from gnss_mask.ros.messages import Make

EPHEMERIDES = "gnss_mask/msg/Ephemerides"


def ephemerides_message(make: Make, header: Any, records: Iterable[NavRecord]) -> Any:
    return make(EPHEMERIDES, header=header, records=encode_records(records))


def read_ephemerides(message: Any) -> list[NavRecord]:
    try:
        return decode_records(message.records)
    except GnssMaskError as error:
        raise InputError(str(error)) from error
