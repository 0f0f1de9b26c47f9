"""Start the three nodes, feed them a log over DDS on this machine alone, and write the fixes they publish."""

from __future__ import annotations

import argparse
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

from gnss_mask.cli import options
from gnss_mask.cli.progress import Progress, say
from gnss_mask.config import Config
from gnss_mask.errors import ConfigError, InputError
from gnss_mask.formats.logs import read_log, read_navigation
from gnss_mask.formats.tracks.any_kind import WRITERS, write_track
from gnss_mask.gnss.fix import Fix
from gnss_mask.nodes import require_ros
from gnss_mask.offline.run import OfflineRun


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_log_arguments(parser)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, help=f"the track, by its suffix: {' '.join(WRITERS)}"
    )
    parser.add_argument(
        "--rate",
        type=float,
        default=0.0,
        metavar="X",
        help="a multiple of real time; 0, the default, is as fast as the nodes can take it",
    )
    options.add_config_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.rate < math.inf:
        raise ConfigError(f"--rate is {args.rate}, but must be 0 or a positive number")
    require_ros()
    config, counts = options.load_config(args), Counter[str]()
    logs, navs = options.logs_and_navigation(args)
    read_navigation(navs)  # so that any complaint names the user's file, and comes at once
    write_track(args.output, _fixes(logs, navs, config, args.rate, counts), options.input_paths(args))
    say(f"{args.output}: {counts['fixes']} fixes from {counts['epochs']} epochs, through the nodes")
    return 0


def _fixes(
    logs: Sequence[Path], navs: Sequence[Path], config: Config, rate: float, counts: Counter[str]
) -> Iterator[Fix]:
    from gnss_mask.nodes.player import replay

    with (
        Progress("replaying") as progress,
        closing(replay(read_log(logs, progress), config, navs, rate)) as fixes,
    ):
        for fix in fixes:
            counts.update(epochs=1, fixes=fix is not None)
            if fix is not None:
                yield fix
    if not counts["fixes"]:
        for _ in OfflineRun(logs, navs, config).results():  # it raises an error that names the cause
            pass
        raise InputError(f"the nodes gave no fix from {logs[0]}")
