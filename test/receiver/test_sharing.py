"""Writing to the receiver, and what can go wrong on our own side of the port."""

import os
import random
import subprocess
import sys
import threading

import pytest

from gnss_mask.errors import GnssMaskError
from gnss_mask.formats.ubx.frames import RAWX, SFRBX
from gnss_mask.receiver import link as link_module
from gnss_mask.receiver.link import Patience, ReceiverLink
from gnss_mask.receiver.outbox import MAX_BYTES
from gnss_mask.receiver.port import Port
from test.emulated_receiver import EmulatedReceiver, wait_until
from test.receiver.test_link import EMPTY_EPOCHS, device, linked  # noqa: F401

PATIENT = Patience(poll_s=0.01, reopen_s=0.02, answer_s=0.3, silence_s=20.0)


def test_messages_arrive_whole_and_in_order_beside_our_commands(device):  # noqa: F811
    rng = random.Random(0)
    messages = [rng.randbytes(1000) + b"\n" for _ in range(50)]
    never_polling = Patience(poll_s=60.0, answer_s=0.3)
    receiver = EmulatedReceiver(EMPTY_EPOCHS, device)
    with receiver, linked(receiver.address, patience=never_polling) as link:
        wait_until(lambda: link.connected)
        assert all(link.write(message) for message in messages[:25])
        wait_until(lambda: receiver.enabled >= {RAWX, SFRBX})
        receiver.mute = True  # so that only the writing itself can wake the link
        wait_until(lambda: receiver.received == b"".join(messages[:25]))
        assert all(link.write(message) for message in messages[25:])
        wait_until(lambda: receiver.received == b"".join(messages))
        wait_until(lambda: link.n_written_bytes == 50_050)
        assert link.n_dropped_bytes == 0


def test_a_stalled_link_keeps_the_newest_messages_and_counts_the_rest(tmp_path):
    stalled, resume = threading.Event(), threading.Event()
    messages = [b"%999d\n" % number for number in range(200)]
    with (
        EmulatedReceiver([], tmp_path / "tty") as receiver,
        linked(receiver.address, False, None, lambda _: (stalled.set(), resume.wait()), PATIENT) as link,
    ):
        assert stalled.wait(20)
        n_kept = MAX_BYTES // 1000
        assert [link.write(message) for message in messages] == [True] * n_kept + [False] * (200 - n_kept)
        assert not link.write(bytes(MAX_BYTES + 1))
        resume.set()
        wait_until(lambda: receiver.received == b"".join(messages[-n_kept:]))
        assert link.n_dropped_bytes == (200 - n_kept) * 1000 + MAX_BYTES + 1


def test_what_is_written_without_a_receiver_is_not_sent_later(tmp_path):
    receiver = EmulatedReceiver([], tmp_path / "tty")
    with linked(receiver.address, False, patience=PATIENT) as link:
        assert not link.write(b"stale")
        with receiver:
            wait_until(lambda: link.connected)
            link.write(b"fresh")
            wait_until(lambda: receiver.received == b"fresh")
    assert not link.write(b"late")
    assert link.n_dropped_bytes == 9


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("configure", [False, True])
def test_a_reader_without_a_lock_is_named(tmp_path, configure):
    with (
        EmulatedReceiver(EMPTY_EPOCHS, tmp_path / "tty", raw_on=True) as receiver,
        linked(receiver.address, configure) as link,
    ):
        wait_until(lambda: not link.problem)
        script = (
            f"import os\nport = os.open({receiver.address!r}, os.O_NOCTTY)\nwhile True: os.read(port, 999)"
        )
        with subprocess.Popen([sys.executable, "-c", script]) as other:
            try:
                wait_until(lambda: f"(process {other.pid}): stop it" in link.status)
            finally:
                other.kill()
        wait_until(lambda: not link.problem)


def test_a_reader_whom_we_cannot_see_shows_by_the_bytes_that_vanish(tmp_path, monkeypatch):
    def select_then_steal(readers, *others, select=link_module.select.select):
        ready = select(readers, *others)
        if len(readers) == 2 and readers[0] in ready[0]:  # the link's call, not the receiver's
            os.read(readers[0], 1 << 16)
        return ready

    monkeypatch.setattr(link_module.select, "select", select_then_steal)
    with (
        EmulatedReceiver([], tmp_path / "tty") as receiver,
        linked(receiver.address, patience=PATIENT) as link,
    ):
        wait_until(lambda: "also read by another program" in link.status)
        assert link.n_connections == 1


@pytest.mark.parametrize(("module", "library"), [("pyubx2", "pyubx2>=1.2.56"), ("serial", "pyserial")])
def test_a_missing_library_is_named_at_once(module, library, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(GnssMaskError, match=f"pip install .*{library}"):
        ReceiverLink("tty", 9600, True, None, len)


def test_a_bug_on_the_thread_is_reported_and_outlived(monkeypatch, caplog):
    with EmulatedReceiver(EMPTY_EPOCHS) as receiver:
        monkeypatch.setattr(Port, "open", lambda _: 1 / 0)
        with linked(receiver.address) as link:
            wait_until(lambda: "ZeroDivisionError" in link.status)
            monkeypatch.undo()
            wait_until(lambda: not link.problem)
    assert "Traceback" in caplog.text
