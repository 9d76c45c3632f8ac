"""The speed of the sun, as ratios taken in one run: against Radiance, and against release f0d5996.

    python -m benchmarks.solar_speed [TURNS]

The solar stage on 1,000 buildings of Padua; the wait for the compiler, which is what the first `urbanhub solar` on the
Padua case takes beyond the second; and that command on all of Padua, TURNS times a side. The release is found as in
`benchmarks.questions`. Needs the `bench` extra, and Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks._reference import PADUA, SHARED, require_shared
from benchmarks.questions import RELEASE, ROOT, release_in
from benchmarks.solar import against_radiance, padua


def solar_command(tree, project, machine_code):
    """Seconds and peak memory in GB of the whole command, into an empty results folder."""
    environment = os.environ | {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(machine_code)}
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "urbanhub", "solar", project, "--out", out, "--quiet"]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=tree, env=environment).pid, 0)
        seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"urbanhub solar failed in {tree}")
    return seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def main(scratch, turns):
    trees = {RELEASE: release_in(scratch / "release"), "now": ROOT}
    waits_s = []
    for name, tree in trees.items():
        first_s, second_s = (solar_command(tree, PADUA, scratch / name)[0] for _ in range(2))
        waits_s.append(first_s - second_s)
        print(f"{name}: the first run takes {first_s:.1f} s and the second {second_s:.1f} s", flush=True)
    print(f"The wait for the compiler is {waits_s[1] / waits_s[0]:.2f} of the release's")

    lines = (PADUA / "urbanhub.toml").read_text().replace("../..", SHARED.as_posix()).splitlines(keepends=True)
    (whole := scratch / "urbanhub.toml").write_text("".join(line for line in lines if not line.startswith("area")))
    runs = [[solar_command(tree, whole, scratch / name) for name, tree in trees.items()] for _ in range(turns)]
    (before_s, before_gb), (now_s, now_gb) = np.median(runs, axis=0)
    print(f"All of Padua: {before_s:.1f} s and {before_gb:.2f} GB in {RELEASE}, {now_s:.1f} s and {now_gb:.2f} GB now")
    print(f"It is {before_s / now_s:.2f} times as fast, in {now_gb / before_gb:.2f} of the memory", flush=True)

    against_radiance(padua(1000), "zurich", 0.2)


if __name__ == "__main__":
    require_shared()
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 1)
