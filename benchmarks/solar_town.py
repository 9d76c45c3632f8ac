"""CPU time per building and peak memory of the solar stage, on all of Rodez and on a tenth of it.

    python -m benchmarks.solar_town

The tenth is the square at the town's centre, so its buildings stand as close together as they really do.
"""

import resource
import sys
import time

import geopandas as gpd
import numba

from benchmarks._reference import DATA, require_shared
from benchmarks.solar import WEATHER, central, timed_stage
from gis.buildings.read import site_from_footprints
from gis.weather.read import read_weather
from irradiation import SolarSettings


def main() -> None:
    town = gpd.read_file(DATA / "footprints/rodez_bdtopo/BATI_INDIFFERENCIE.shp")
    weather, threads, per_building_ms = read_weather(WEATHER["zurich"]), numba.get_num_threads(), []
    timed_stage(site_from_footprints(central(town, 10)), weather, SolarSettings(), threads)
    for count in (len(town) // 10, len(town)):
        site = site_from_footprints(central(town, count))
        start = time.process_time()
        field, _ = timed_stage(site, weather, SolarSettings(), threads)
        seconds = time.process_time() - start
        per_building_ms.append(1000 * seconds / len(site.buildings))
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        print(f"{len(site.buildings):,} buildings, {len(field.surfaces):,} surfaces: {seconds:.1f} CPU s, ", end="")
        print(f"{per_building_ms[-1]:.2f} ms each, peak {peak_gb:.2f} GB", flush=True)
    print(f"The whole takes {per_building_ms[1] / per_building_ms[0]:.2f} times as long per building")


if __name__ == "__main__":
    require_shared()
    main()
