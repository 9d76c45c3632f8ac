"""Time per building and peak memory of the real commands on Padua, and on a tenth of it.

    python -m benchmarks.town [demand] [run]

`urbanhub demand` takes all 3,834 footprints and `urbanhub run` the central 1,000, split into hubs. Each tenth is the
square at the centre, and all the other buildings still cast shade. Every run starts without a cache. Time and memory
are those of the command and all its workers together.

A command on a single building measures what any run spends on starting and on reading the town. That flatters the
ratio, since it weighs more on the tenth, so the ratio is also given without it.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import shapely

import urbanhub
from benchmarks._reference import PADUA, require_shared

BUILDINGS = {"demand": 3834, "run": 1000}
FASTER = ("town.buildings_per_hub=20", "hub.gap=0.01")
SAMPLE_S = 0.25


@dataclass(frozen=True)
class Measurement:
    cpu_s: float
    wall_s: float
    peak_gb: float
    summary: dict[str, Any]


def central_area(centres: np.ndarray, count: int) -> list[float]:
    """The square at the middle of the town that holds this many of the centres."""
    middle = np.median(centres, axis=0)
    reach_m = np.sort(np.abs(centres - middle).max(axis=1))
    half_m = np.append(reach_m, reach_m[-1] + 2)[count - 1 : count + 1].mean()
    return np.r_[middle - half_m, middle + half_m].tolist()


def measured(command: str, area: list[float], *keys: str) -> Measurement:
    return measured_on(PADUA, command, f"site.area={area}", *(keys or FASTER * (command == "run")))


def measured_on(project: Path | str, command: str, *settings: str) -> Measurement:
    with tempfile.TemporaryDirectory() as out:
        words = [sys.executable, "-m", "urbanhub", command, project, "--out", out, "--quiet"]
        start, cpu_s, peak_bytes = time.perf_counter(), {}, 0
        process = psutil.Popen([*words, *(f"--set={it}" for it in settings)], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):  # One of them has just ended.
                tree = [process, *process.children(recursive=True)]
                cpu_s |= {member.pid: sum(member.cpu_times()[:2]) for member in tree}
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in tree))
            time.sleep(SAMPLE_S)
        wall_s = time.perf_counter() - start
        if process.returncode:
            sys.exit(f"urbanhub {command} ended with {process.returncode}")
        summary = json.loads(Path(out, "summary.json").read_bytes())
    return Measurement(sum(cpu_s.values()), wall_s, peak_bytes / 1e9, summary)


def show(command: str, run: Measurement) -> None:
    count, hub = run.summary["totals"]["buildings"], run.summary.get("hub")
    print(
        f"{command}, {count:,} buildings: {run.cpu_s:,.0f} CPU-s ({run.cpu_s / count:.3f} each), "
        f"{run.wall_s:,.0f} s of wall time, peak {run.peak_gb:.2f} GB"
    )
    print("  wall time by stage:", ", ".join(f"{name} {s:.0f}" for name, s in run.summary["timings_s"].items()))
    if hub:
        print(
            f"  {hub['hubs']} hubs, {hub['status']}, gap {hub['gap']:.2%}, cost {hub['cost']:,.0f}, "
            f"replayed {hub['replay_cost']:,.0f}, {hub['unserved_kwh']:,.0f} kWh unserved"
        )
    sys.stdout.flush()


def main(commands: list[str]) -> None:
    site, _ = urbanhub.read(urbanhub.load(PADUA))
    centres = shapely.get_coordinates(site.buildings.centroid)
    measured("demand", central_area(centres, 1))  # Compiles the kernels, if they are not yet.
    for command in commands:
        runs = []
        for count in (1, BUILDINGS[command] // 10, BUILDINGS[command]):
            runs.append(measured(command, central_area(centres, count)))
            show(command, runs[-1])
        counts = np.array([run.summary["totals"]["buildings"] for run in runs])
        for name, seconds in ("CPU", [run.cpu_s for run in runs]), ("wall", [run.wall_s for run in runs]):
            each, further = seconds / counts, np.subtract(seconds[1:], seconds[0]) / (counts[1:] - 1)
            print(
                f"{command}: the whole takes {each[2] / each[1]:.2f} times the tenth's {name} time per building, "
                f"or {further[1] / further[0]:.2f} times without the start",
                flush=True,
            )


if __name__ == "__main__":
    require_shared()
    main(sys.argv[1:] or list(BUILDINGS))
