"""The nodes as three processes and as one: latency, CPU and memory at 20 Hz with 64 signals; a long run."""

from __future__ import annotations

import os
import pstats
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.guard import SIZE, TIME_RATIO, Guard, argument_parser
from gnss_mask.config import NODES, Config
from gnss_mask.formats.ubx.raw import Rawx
from gnss_mask.gnss.constants import Floats
from gnss_mask.gnss.time import to_unix
from gnss_mask.nodes import has_ros
from gnss_mask.nodes.main import ALL_NODES
from gnss_mask.ros import drivers, messages
from gnss_mask.ros.fix_messages import TOPIC_TYPES
from gnss_mask.simulation.canyon import Scenario, records_of, simulate_drive

RATE_HZ, N_SIGNALS = 20, 64
WARM_UP_EPOCHS = RATE_HZ  # these decode all the ephemerides at once
# What the nodes promise to a robot's small computer.
MAX_MEMORY_MB = 150.0  # of any process; unlike a time, it does not follow the host's load
MAX_GROWTH = 1.05  # of resident memory over a long run
MAX_CPU_RATIO, MAX_MEMORY_RATIO = 0.5, 0.4  # of one process to three
# The parts of a profile, as the functions whose whole time counts.
PARTS = {
    "core": r"observer.py:(feed|add_subframe)|chain.py:detect|positioner.py:update|ubx/raw.py:to_epoch",
    "reading messages": r"ros/\w+.py:read_(observations|mask|\w*rawx|subframe)|take_message>",
    "building and publishing": r"ros/messages.py:(observations|mask|confidence)_message"
    r"|fix_messages.py:each|publisher.py:publish",
}

WireEpoch = tuple[float, list[bytes], bytes]


class Cost(NamedTuple):
    median_ms: float
    cpu_ms: float
    memory_mb: float


def scenario(n_epochs: int) -> Scenario:
    return Scenario(
        duration_s=n_epochs / RATE_HZ,
        rate_hz=RATE_HZ,
        wall_height_m=0,
        systems="GRECJ",
        n_bands=4,
        max_signals=N_SIGNALS,
    )


def memory_mb(session: Any, key: str) -> list[float]:
    """Of each process: VmRSS is resident now, VmHWM the peak of that."""
    texts = [Path(f"/proc/{process.pid}/status").read_text() for process in session.processes.values()]
    return [int(text.partition(f"{key}:")[2].split()[0]) * 1024 / 1e6 for text in texts]


def cpu_s(session: Any) -> Floats:
    """Of each process so far. Unlike latency, it changes little with the machine's load."""
    texts = [Path(f"/proc/{process.pid}/stat").read_text() for process in session.processes.values()]
    ticks = [sum(map(int, text.rpartition(")")[2].split()[11:13])) for text in texts]  # user and system
    return np.array(ticks) / os.sysconf("SC_CLK_TCK")


def serialised_epochs(driver: str, n_epochs: int) -> list[WireEpoch]:
    """Each epoch's time, subframes and measurements, made beforehand so that making them is not timed."""
    from rclpy.serialization import serialize_message

    from gnss_mask.nodes.runtime.transport import make

    header = messages.header_message(make, 0, "gps")

    def wire(record: Any) -> bytes:
        return bytes(serialize_message(drivers.driver_message(make, driver, header, record)))

    return [
        (to_unix(step.raw.time_s), list(map(wire, step.subframes)), wire(Rawx.from_epoch(step.raw)))
        for step in simulate_drive(scenario(n_epochs))
    ]


class Layout:
    """The nodes as so many processes, in a session of their own.

    Latency is from just before the raw message is published until a subscriber's callback has the fix.
    """

    def __init__(self, session: Any, driver: str, names: Sequence[str], *, profile: bool) -> None:
        self.session, self._driver, self._names = session, driver, names
        for name in names:
            profiler = ["-m", "cProfile", "-o", str(session.folder / f"{name}.profile")] if profile else []
            session.start(name, {"driver": driver, "stamp": "gnss", "ephemeris.use_cache": False}, profiler)
        usual = drivers.DRIVERS[driver]
        self._raw = self._subframes = session.advertise(usual.raw_type, f"/{usual.raw_topic}")
        if driver != "ubx_stream":
            self._subframes = session.advertise(usual.subframe_type, f"/{usual.subframe_topic}")
        self._sent_s: dict[int, float] = {}  # by GNSS time in milliseconds
        self._received_s: dict[int, float] = {}
        session.subscribe(TOPIC_TYPES["fix"], "fix", self._on_fix)
        session.subscribe(messages.SOLUTION, "solution", lambda _: None)
        session.wait_until(lambda: session.are_linked() and self._raw.get_subscription_count(), "the nodes")

    def _on_fix(self, fix: Any) -> None:
        if fix.status.status == 0:
            stamp = fix.header.stamp
            self._received_s[round(stamp.sec * 1e3 + stamp.nanosec / 1e6)] = time.monotonic()

    def send(self, n: int, epoch: WireEpoch) -> None:
        unix_s, subframes, raw = epoch
        if n == WARM_UP_EPOCHS:
            self._start_cpu_s = cpu_s(self.session)
        for message in subframes:
            self._subframes.publish(message)
        if n >= WARM_UP_EPOCHS:
            self._sent_s[round(unix_s * 1e3)] = time.monotonic()
        self._raw.publish(raw)

    def stop_clock(self) -> None:
        self._cpu_ms = 1e3 * (cpu_s(self.session) - self._start_cpu_s) / len(self._sent_s)

    def report(self, guard: Guard) -> Cost:
        session, sent_s, received_s = self.session, self._sent_s, self._received_s
        session.idle_until(time.monotonic() + 1.2)  # for the last diagnostics
        peak_mb, n_unmasked = (
            memory_mb(session, "VmHWM"),
            session.figure("position_node", "no_masks", "faults"),
        )
        delays_ms = [1e3 * (received_s[key] - sent_s[key]) for key in sent_s if key in received_s]
        median_ms, p99_ms, max_ms = np.percentile(delays_ms or [np.nan], [50, 99, 100])
        n_dropped = len(sent_s) - len(delays_ms)
        print(
            f"| {self._driver} | {len(self._names)} | {session.figure('mask_node', 'signals'):.0f} "
            f"| {median_ms:.1f} | {p99_ms:.1f} | {max_ms:.1f} | {n_dropped} | {n_unmasked:.0f} "
            f"| {' / '.join(f'{ms:.1f}' for ms in self._cpu_ms)} "
            f"| {' / '.join(f'{mb:.0f}' for mb in peak_mb)} |",
            flush=True,
        )
        case = f"{self._driver}, {' and '.join(self._names)}"
        guard.require(f"{case}: the number of dropped epochs", n_dropped, at_most=0)
        guard.require(f"{case}: the number of epochs without a mask", n_unmasked, at_most=0)
        guard.require(f"{case}: peak_mb", max(peak_mb), below=MAX_MEMORY_MB)
        return Cost(median_ms, self._cpu_ms.sum(), sum(peak_mb))

    def report_profile(self) -> None:
        self.session.stop(*self._names)
        for name in self._names:
            print_profile(name, self.session.folder / f"{name}.profile")


@contextmanager
def played(driver: str, n_epochs: int, *, profile: bool = False) -> Iterator[list[Layout]]:
    """Three processes and one get each epoch half a period apart, so that both meet the same machine.

    A fix that takes over half a period is seen only when its session's turn comes again.
    """
    from gnss_mask.nodes.replay.session import Session

    epochs = serialised_epochs(driver, n_epochs)
    with ExitStack() as stack:
        layouts = [
            Layout(stack.enter_context(Session()), driver, names, profile=profile)
            for names in (NODES, [ALL_NODES])
        ]
        due_s = time.monotonic()
        for n, epoch in enumerate(epochs):
            for layout in layouts:
                layout.send(n, epoch)
                due_s += 0.5 / RATE_HZ
                layout.session.idle_until(due_s)
        for layout in layouts:
            layout.stop_clock()
        yield layouts


def print_profile(name: str, path: Path) -> None:
    """Shares of the time in the node's loop, less its waiting. The profiler inflates small functions."""
    stats = pstats.Stats(str(path)).stats  # type: ignore[attr-defined]

    def time_s(pattern: str) -> float:
        rows = stats.items()
        return sum(
            row[3] for (file, _, function), row in rows if re.search(f"({pattern})$", f"{file}:{function}")
        )

    busy_s = time_s("executors.py:spin_once|_node.py:after_callback") - time_s(r":<built-in method .*\.wait>")
    shares = [time_s(pattern) / busy_s for pattern in PARTS.values()]
    print(f"| {name} | {' | '.join(f'{share:.0%}' for share in [*shares, 1 - sum(shares)])} |", flush=True)


def compare(guard: Guard, inputs: Iterable[str], n_epochs: int) -> None:
    columns = "input | processes | signals | median ms | 99% ms | max ms | dropped | unmasked"
    print(f"| {columns} | CPU ms an epoch | peak MB |\n" + "|---" * 10 + "|")
    costs = {}
    for driver in inputs:
        with played(driver, n_epochs) as layouts:
            costs[driver] = [layout.report(guard) for layout in layouts]
    print(
        "\nOne process as a share of three.\n\n| input | CPU | median latency | memory |\n" + "|---" * 4 + "|"
    )
    for driver, (three, one) in costs.items():
        latency, cpu, memory = np.divide(one, three)
        print(f"| {driver} | {cpu:.2f} | {latency:.2f} | {memory:.2f} |")
        case = f"{driver}, one process over three"
        guard.add(case, TIME_RATIO, cpu_ratio=cpu, latency_ratio=latency)
        guard.add(case, SIZE, memory_ratio=memory)
        guard.require(f"{case}: cpu_ratio", cpu, at_most=MAX_CPU_RATIO)
        guard.require(f"{case}: memory_ratio", memory, at_most=MAX_MEMORY_RATIO)


def long_run(guard: Guard, n_epochs: int) -> None:
    """Resident memory after each quarter of the run, against that after its first tenth."""
    from gnss_mask.nodes.replay.player import Player, start_nodes
    from gnss_mask.nodes.replay.session import Session

    marks = [round(n_epochs * share) for share in (0.1, 0.25, 0.5, 0.75, 1)]
    rows = []
    with Session() as session:
        start_nodes(session, Config())
        for n, _ in enumerate(Player(session).play(records_of(simulate_drive(scenario(n_epochs)))), 1):
            if n in marks:
                rows.append(memory_mb(session, "VmRSS"))
                print(f"| {n} | {' | '.join(f'{mb:.1f}' for mb in rows[-1])} |", flush=True)
    guard.require("the long run: the number of readings", len(rows), at_least=len(marks))
    for node, growth in zip(NODES, np.max(rows, axis=0) / rows[0], strict=True):
        guard.add(f"{node}, over the long run", SIZE, memory_ratio=growth)
        guard.require(f"{node}, over the long run: memory_ratio", growth, below=MAX_GROWTH)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="of each latency run")
    parser.add_argument("--input", choices=list(drivers.DRIVERS), help="only this one")
    parser.add_argument("--profile", action="store_true", help="where the time goes, in place of all else")
    parser.add_argument("--epochs", type=int, default=4000, help="of the long run; 0 leaves it out")
    args = parser.parse_args(argv)
    if not has_ros():
        print("Skipped: this installation is without ROS.")
        return 0

    n_epochs = WARM_UP_EPOCHS + round(args.seconds * RATE_HZ)
    if args.profile:
        driver = args.input or "ublox_gps"
        print(f"| process | {' | '.join(PARTS)} | executor and the rest |\n" + "|---" * 5 + "|")
        with played(driver, n_epochs, profile=True) as layouts:
            for layout in layouts:
                layout.report_profile()
        return 0

    print(f"Raw message to fix at {RATE_HZ} Hz for {args.seconds:g} s; the three are {' / '.join(NODES)}.\n")
    guard = Guard("cost.nodes")
    compare(guard, [args.input] if args.input else drivers.DRIVERS, n_epochs)
    if args.epochs:
        print(f"\nResident MB over a long run.\n\n| epochs | {' | '.join(NODES)} |\n" + "|---" * 4 + "|")
        long_run(guard, args.epochs)
    return guard.verdict(whole=bool(args.epochs) and not args.input, record=args.record)


if __name__ == "__main__":
    raise SystemExit(main())
