"""Asking a u-blox receiver for RXM-RAWX and RXM-SFRBX, in RAM only, and only on the port that we are on.

Then it is asked for its own fix, which it may refuse: an M8T has no NAV-HPPOSLLH.

The M8 knows only CFG-MSG, which applies to the port it came by. The newest receivers know only CFG-VALSET,
which must name a port; MON-COMMS tells which. An F9 takes both, but may leave that field of MON-COMMS zero.
"""

from __future__ import annotations

import enum
import re
from collections.abc import Iterable
from typing import Any

from gnss_mask.extras import require_library
from gnss_mask.formats.ubx.frames import NAV_PVT, RAWX, SFRBX, Piece

_ACK, _NAK, _MON_VER, _MON_COMMS = 0x0501, 0x0500, 0x0A04, 0x0A36
_CFG_MSG, _CFG_VALSET = 0x0601, 0x068A
_PORTS = {1: "I2C", 2: "UART1", 3: "UART2", 4: "USB", 5: "SPI"}  # by MON-COMMS's outputPort
_RAW = {RAWX: "RXM_RAWX", SFRBX: "RXM_SFRBX"}
_OWN_FIX = {NAV_PVT: "NAV_PVT", 0x0114: "NAV_HPPOSLLH"}
_LIKELY_PORTS = ("USB", "UART1")
_FIRST_VALSET_PROTOCOL = 27


def require_pyubx2() -> Any:
    """It is large, and needed only here. Before 1.2.56 it does not read MON-COMMS's port."""
    return require_library("pyubx2", "pyubx2>=1.2.56", "port.configure")


class Stage(enum.Enum):
    ASKING = enum.auto()
    SETTING = enum.auto()
    DONE = enum.auto()
    REFUSED = enum.auto()


class RawOutputSetup:
    """One attempt. Send what `begin` returns, and then whatever `answer` returns for each frame."""

    def __init__(self) -> None:
        self._ubx = require_pyubx2()
        self.stage = Stage.ASKING
        self.model = "the receiver"
        self._has_valset = False
        self._ports: tuple[str, ...] = ()  # for CFG-VALSET; none means CFG-MSG
        self._awaited: list[int] = []  # the commands not yet acknowledged

    def begin(self) -> bytes:
        """MON-VER goes last: every receiver answers it, so by then MON-COMMS has come or never will."""
        polls = (self._ubx.UBXMessage("MON", name, self._ubx.POLL) for name in ("MON-COMMS", "MON-VER"))
        return b"".join(poll.serialize() for poll in polls)

    def answer(self, piece: Piece) -> bytes:
        if self.stage is Stage.ASKING and piece.kind == _MON_COMMS:
            port = _PORTS.get(getattr(self._parse(piece), "outputPort", 0))
            self._ports = (port,) if port else ()
        elif self.stage is Stage.ASKING and piece.kind == _MON_VER and piece.payload:
            self._identify(piece.payload)
            self.stage = Stage.SETTING
            return self._ask_for_raw()
        elif piece.kind in (_ACK, _NAK) and int.from_bytes(piece.payload, "big") in self._awaited:
            command = self._awaited.pop()
            if piece.kind == _NAK and command == _CFG_MSG and self._has_valset:
                self._ports = _LIKELY_PORTS
                return self._ask_for_raw()
            if piece.kind == _NAK:
                self.stage, self._awaited = Stage.REFUSED, []
            elif not self._awaited:
                self.stage = Stage.DONE
                return b"".join(self._switch_on({kind: name}) for kind, name in _OWN_FIX.items())
        return b""

    def _parse(self, piece: Piece) -> Any:
        try:
            return self._ubx.UBXReader.parse(piece.data)
        except (self._ubx.UBXMessageError, self._ubx.UBXParseError, self._ubx.UBXTypeError):
            return None

    def _identify(self, version: bytes) -> None:
        """MON-VER is a row of padded texts, such as `PROTVER=27.31` and `MOD=ZED-F9P`."""
        protocol, model = re.search(rb"PROTVER[= ](\d\d)", version), re.search(rb"MOD=([\w-]{1,26})", version)
        self._has_valset = protocol is not None and int(protocol[1]) >= _FIRST_VALSET_PROTOCOL
        self.model = f"the {model[1].decode()}" if model else self.model

    def _ask_for_raw(self) -> bytes:
        self._awaited = [_CFG_VALSET] if self._ports else [_CFG_MSG] * len(_RAW)
        return self._switch_on(_RAW)

    def _switch_on(self, messages: dict[int, str]) -> bytes:
        return self._set_values(messages.values()) if self._ports else self._set_rates(messages)

    def _set_rates(self, kinds: Iterable[int]) -> bytes:
        payloads = (kind.to_bytes(2, "big") + b"\x01" for kind in kinds)  # the form without a port
        commands = (self._ubx.UBXMessage("CFG", "CFG-MSG", self._ubx.SET, payload=one) for one in payloads)
        return b"".join(command.serialize() for command in commands)

    def _set_values(self, names: Iterable[str]) -> bytes:
        values = [(f"CFG_MSGOUT_UBX_{name}_{port}", 1) for name in names for port in self._ports]
        return self._ubx.UBXMessage.config_set(
            self._ubx.SET_LAYER_RAM, self._ubx.TXN_NONE, values
        ).serialize()
