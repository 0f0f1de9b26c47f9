"""Every paper's benchmark runs twice: as it is, when it must pass, and without the method's core."""

from __future__ import annotations

from collections.abc import Sequence


def must_fail(core: str, misses: Sequence[str]) -> list[str]:
    """Given the misses of a run without `core`, return a miss if there were none."""
    print(f"\nWithout {core}, the benchmark {'fails, as it must:' if misses else 'still passes.'}")
    for miss in misses:
        print(f"  {miss}")
    return [] if misses else [f"the benchmark passes without {core}"]
