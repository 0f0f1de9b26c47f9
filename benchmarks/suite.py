"""Running several benchmarks, each in a process of its own so that none colours the next."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Sequence


def run_all(package: str, names: Sequence[str]) -> int:
    failed = []
    for name in names:
        print(f"\n=== python -m {package}.{name}", flush=True)
        if subprocess.run([sys.executable, "-m", f"{package}.{name}"], check=False).returncode:
            failed.append(name)
    print(f"\nFailed, or missed a target: {', '.join(failed)}" if failed else "\nAll benchmarks ran.")
    return int(bool(failed))
