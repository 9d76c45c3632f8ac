"""Heat zones: whole towns beside their demand, and districts beside their hourly design.

    python -m benchmarks.zones [padua] [rodez] [districts]

The towns go through the real commands, without a cache, and with the sites that zoning assumes. Each of the districts
has a made-up source of waste heat. Its hourly design is made freely, and again with those that zoning has joined.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import urbanhub
from benchmarks._reference import DATA, PADUA, SHARED, require_shared
from benchmarks.district import WORKS
from benchmarks.town import measured_on
from urbanhub.hub.design.designer import Designer
from urbanhub.hub.inputs.typical_days import days_for
from urbanhub.pipeline import preprocess
from urbanhub.runtime.runner import running
from urbanhub.stages.hub import hub_problem

TOWNS = {
    "padua": ("footprints/padova/Padova_City_Center.geojson", "weather/ITA_Venezia-Tessera.161050_IGDG.epw"),
    "rodez": ("footprints/rodez_bdtopo/BATI_INDIFFERENCIE.shp", "weather/tmy_45.000_8.000_2005_2023.epw"),
}
DISTRICTS = {
    "Padua": (PADUA, None, WORKS),
    "Helsinki": (
        SHARED / "cases" / "helsinki",
        None,
        {"heat_network.sites.works": {"position": [24.9493, 60.1652], "waste_heat_kw": 500}},
    ),
    "the sample": (Path(__file__).parents[1] / "sample_district", "heat_network", {}),
}


def town(name):
    buildings, weather = ((DATA / file).as_posix() for file in TOWNS[name])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "urbanhub.toml").write_text(f'site = {{ buildings = "{buildings}", weather = "{weather}" }}')
        demand, zones = (measured_on(folder, command) for command in ("demand", "zones"))
    count, figures = zones.summary["totals"]["buildings"], zones.summary["zones"]
    print(
        f"{name}: {count:,} buildings in {zones.wall_s:.0f} s, {zones.wall_s / demand.wall_s:.1f} times their demand, "
        f"{1000 * zones.wall_s / count:.0f} ms each, {zones.peak_gb:.1f} GB; gap {figures['gap']:.2%}; "
        f"{figures['network_buildings']:,} join; sharing is off by {figures['sharing_error']:.1%}",
        flush=True,
    )


def districts():
    for name, (folder, scenario, changes) in DISTRICTS.items():
        project = urbanhub.load(
            folder, scenario=scenario, overrides=changes | {"hub.gap": 0.01, "hub.time_limit_s": 90}
        )
        joined = tuple(
            urbanhub.zones(project).buildings.dropna(subset="heat_network").query("heat_network != 'existing'")["id"]
        )
        with running(None, None, None) as runner:
            free = hub_problem(preprocess(project, runner), runner)
            keys = {"buildings": joined, "required": joined, "min_size": 0.1}
            held = replace(
                free,
                technologies=free.technologies
                | {"substation": free.technologies["substation"].model_copy(update=keys)},
            )
            best, zoned = (Designer(it, days_for(free, 10), runner.executor).design() for it in (free, held))
        on_network = sum("substation" in sizes for sizes in best.built.sizes)
        print(
            f"{name}: zoning joins {len(joined)} and the hourly design {on_network}. It costs "
            f"{zoned.value / best.value - 1:+.2%}, and at most {zoned.value / best.bound - 1:.2%} over the optimum",
            flush=True,
        )


if __name__ == "__main__":
    require_shared()
    for part in sys.argv[1:] or (*TOWNS, "districts"):
        districts() if part == "districts" else town(part)
