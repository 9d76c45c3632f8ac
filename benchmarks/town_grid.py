"""Hubs that are joined by lines: the time of cooperation, and the trends of Perera (2019), chapter 4.

    python -m benchmarks.town_grid [speed] [thesis]

`speed` runs the command on 100 buildings of Padua in 5 hubs, without a cache.

`thesis` has four hubs in a chain, as his are. His loads, lengths and limits are unpublished, so these are ours: four
groups of Padua's 35 buildings, each as one electric load with its heat and cold at a COP of 3, two short lines and two
of 3 km, and preset limits of half of each hub's peak. PV, turbines, batteries and generators have our own prices.
"""

import sys

import numpy as np
import shapely

import urbanhub
from benchmarks._reference import PADUA, require_shared
from benchmarks.town import central_area, measured
from tests.urbanhub.town.towns import designed, lines_of
from urbanhub.pipeline import preprocess
from urbanhub.runtime.runner import running
from urbanhub.stages.hub import hub_problem
from urbanhub.town.settings import LineSettings
from urbanhub.town.split import clustered

BUILDINGS, HUBS = 100, 5
CHAIN = [(0, 1, 100), (1, 2, 3000), (2, 3, 100), (3, 4, 3000)]
FEES = (0.0, 0.04, 0.08)
"""On each kWh that is imported or exported. They move every regime along its front of cost against exchange."""


def speed():
    site, _ = urbanhub.read(urbanhub.load(PADUA))
    centres = shapely.get_coordinates(site.buildings.centroid)
    area = central_area(centres, BUILDINGS)
    studied, _ = urbanhub.read(urbanhub.load(PADUA, overrides={"site.area": area}))
    xy = shapely.get_coordinates(studied.studied.centroid)
    most = next(most for most in range(BUILDINGS // HUBS, BUILDINGS) if len(clustered(xy, most)) <= HUBS)
    seconds = {}
    for grid in ("none", "cooperative", "preset", "non_cooperative"):
        run = measured("run", area, f"town.buildings_per_hub={most}", "hub.gap=0.01", f'town.grid="{grid}"')
        hub, timings_s = run.summary["hub"], run.summary["timings_s"]
        seconds[grid] = timings_s["hub"] + timings_s["replay"]
        print(
            f"{grid:16} {run.summary['totals']['buildings']} buildings in {hub['hubs']} hubs: {seconds[grid]:.0f} s, "
            f"{seconds[grid] / seconds['none']:.2f} times, {run.peak_gb:.1f} GB; gap {hub['gap']:.2%}, "
            f"cost {hub['cost']:,.0f}, the year {hub['replay_cost']:,.0f}, {hub['unserved_kwh']:,.0f} kWh unserved, "
            f"epsilon {hub.get('epsilon', np.nan):.2%}",
            flush=True,
        )


def four_hubs():
    """The loads, and the other arguments of `designed`."""
    with running(None, None, None) as runner:
        stages = preprocess(urbanhub.load(PADUA), runner)
        problem = hub_problem(stages, runner)
    series, options = problem.series, problem.pv_options.query("tilt_deg < 60")
    kw = series.electricity_kw + (series.heating_kw + series.cooling_kw + series.hot_water_kw) / 3
    groups = np.array_split(np.argsort(stages.inputs.site.studied.centroid.x.to_numpy()), 4)
    best = options.loc[options.groupby("surface")["yield_kwh_kwp"].idxmax()]
    pv = []
    for hub, rows in enumerate(groups):
        own = best[best["building"].isin(rows)]
        kwp = own["max_kwp"].sum()
        pv.append((hub, hub, 30, kwp, 5 * kwp, 0, own["max_kwp"].to_numpy() @ series.pv_kw_kwp[own.index] / kwp))
    offered = {name: {"available": True} for name in ("generator", "wind_turbine")} | {"battery": {"available": False}}
    given = {"pv": pv, "ghi": series.ghi_w_m2, "wind_m_s": stages.inputs.weather.wind_m_s, "technologies": offered}
    return [{"electricity": kw[rows].sum(axis=0)} for rows in groups], given | {"gap": 0.002, "typical_days": 10}


def thesis():
    loads, given = four_hubs()
    lines = lines_of(CHAIN, [1, 2, 3, 4], **LineSettings().model_dump())
    demand_kwh = sum(float(load["electricity"].sum()) for load in loads)
    halves = {f"H{hub}": float(load["electricity"].max()) / 2 for hub, load in enumerate(loads, start=1)}

    limited = {"buildings_per_hub": None, "hub_column": "hub", "transformer_kw": halves}
    for fee in FEES:
        tariffs, least = {"electricity_import": 0.25 + fee, "electricity_export": 0.08 - fee}, None
        for grid, town in (("cooperative", {}), ("non_cooperative", {}), ("preset", {}), ("preset", limited)):
            made = designed(grid, loads, lines, town=town, tariffs=tariffs, **given)
            results, least = made.outcome.results, least or made
            more, by_hub = (
                (made.hubs["shared_cost"].sum() / least.hubs["shared_cost"].sum() - 1),
                made.hubs["shared_cost"] / least.hubs["shared_cost"] - 1,
            )
            exchange = results.hourly[["import_kw", "export_kw"]].to_numpy().sum() / demand_kwh
            sizes = results.units.groupby("technology")["size"].sum().round().to_dict()
            print(
                f"fee {fee:.2f} {grid + ' limits' * bool(town):16} {more:+.1%}, exchange {exchange:.0%}; "
                f"by hub {', '.join(f'{it:+.0%}' for it in by_hub)}; "
                f"peaks {made.hubs['peak_import_kw'].round().tolist()}; {sizes}",
                f"epsilon {results.hub['epsilon']:.2%}" if "epsilon" in results.hub else "",
                *(note.text for note in made.notes if note.text.startswith("The replies")),
                flush=True,
            )


if __name__ == "__main__":
    require_shared()
    for part in sys.argv[1:] or ("speed", "thesis"):
        {"speed": speed, "thesis": thesis}[part]()
