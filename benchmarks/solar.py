"""Speed of the solar stage and its agreement with Radiance, on the 1,000 buildings nearest the centre of Padua.

    python -m benchmarks.solar [--weather zurich santiago singapore] [--albedo 0.2 0.4]

Times visibility, the field and the PV potential with compiled kernels: first on one thread and on all, and then for
each case, where it also runs the reference folder's tools/radiance_check.py on the result. Needs the `bench` extra.
"""

import argparse
import runpy
import time
from itertools import product

import geopandas as gpd
import numba
import numpy as np

from benchmarks._reference import DATA, SHARED, require_shared
from gis.buildings.read import site_from_footprints
from gis.site import Site
from gis.weather.data import Weather
from gis.weather.read import read_weather
from irradiation import SolarField, SolarSettings, irradiance_on
from irradiation.pv.potential import pv_potential
from irradiation.settings import PvSettings

WEATHER = {
    "zurich": DATA / "weather/Zuerich-Kloten_1990_2010_TMY.epw",
    "santiago": DATA / "weather/Santiago_WD300.epw",
    "singapore": DATA / "weather/Singapore-Changi_1990_2010_TMY.epw",
}


def central(footprints: gpd.GeoDataFrame, count: int) -> gpd.GeoDataFrame:
    """The footprints in the smallest square around their median that holds so many."""
    centres = footprints.centroid.get_coordinates()
    return footprints.iloc[np.argsort((centres - centres.median()).abs().max(axis=1).to_numpy())[:count]]


def padua(count: int) -> Site:
    footprints = gpd.read_file(DATA / "footprints/padova/Padova_City_Center.geojson")
    return site_from_footprints(central(footprints, count).rename(columns={"Height": "height"}))


def timed_stage(site: Site, weather: Weather, settings: SolarSettings, threads: int) -> tuple[SolarField, float]:
    numba.set_num_threads(threads)
    start = time.perf_counter()
    field = irradiance_on(site, weather, settings)
    pv_potential(site, field, PvSettings())
    return field, time.perf_counter() - start


def against_radiance(site: Site, name: str, albedo: float) -> None:
    """The stage is timed before and after Radiance, since a machine's speed wanders. Radiance's sky knows no snow."""
    compare = runpy.run_path(str(SHARED / "tools/radiance_check.py"))["compare"]
    case = read_weather(WEATHER[name]), SolarSettings(albedo=albedo, snow_albedo=0), numba.get_num_threads()
    timed_stage(padua(10), *case)
    field, before_s = timed_stage(site, *case)
    report = compare(field.surfaces, WEATHER[name], 150, albedo)
    stage_s, radiance_s = (before_s + timed_stage(site, *case)[1]) / 2, report.pop("radiance_whole_scene_s")
    print(f"{name}, albedo {albedo}: {len(field.surfaces):,} surfaces, {field.surfaces['area_m2'].sum():,.0f} m²")
    print(f"  solar stage {stage_s:.2f} s, Radiance {radiance_s:.0f} s ({radiance_s / stage_s:.0f} times as long)")
    for kind, errors in report.items():
        print(f"  {kind}: {errors}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--weather", nargs="+", choices=WEATHER, default=list(WEATHER))
    parser.add_argument("--albedo", nargs="+", type=float, default=[0.2, 0.4])
    parser.add_argument("--buildings", type=int, default=1000)
    options = parser.parse_args()
    site, threads = padua(options.buildings), numba.get_num_threads()
    timed_stage(padua(10), read_weather(WEATHER["zurich"]), SolarSettings(), threads)

    case = site, read_weather(WEATHER["zurich"]), SolarSettings()
    alone_s, together_s = np.min([[timed_stage(*case, count)[1] for count in (1, threads)] for _ in range(2)], axis=0)
    print(f"1 thread {alone_s:.2f} s, {threads} threads {together_s:.2f} s ({alone_s / together_s:.2f} times as fast)")

    for name, albedo in product(options.weather, options.albedo):
        against_radiance(site, name, albedo)


if __name__ == "__main__":
    require_shared()
    main()
