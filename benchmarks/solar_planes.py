"""Open planes against the ranges of ASHRAE 140, pvlib's Perez model and measurements at Golden.

python -m benchmarks.solar_planes
"""

import numpy as np

from benchmarks._reference import DATA, require_shared
from benchmarks.solar import WEATHER
from gis.weather.read import read_weather
from irradiation import SolarSettings, irradiance_at
from tests.irradiation.references import ABOVE_GROUND, ashrae_140, golden_rmse_w_m2, perez_w_m2
from tests.irradiation.scenes import annual, open_land


def main() -> None:
    print(ashrae_140(DATA).round())
    print("RMSE at Golden, W/m²: ours {:.1f}, pvlib's Perez model {:.1f}".format(*golden_rmse_w_m2(DATA)))
    for name, equator in (("zurich", 180), ("santiago", 0)):
        weather, bare = read_weather(WEATHER[name]), SolarSettings(snow_albedo=0)
        for turns in ((-90, -45, 0, 45, 90), (135, 180, 225)):
            planes = [(tilt, equator + turn) for tilt in (15, 30, 45, 60, 90) for turn in turns]
            ours = annual(irradiance_at(open_land(), weather, ABOVE_GROUND, *np.array(planes).T, bare).total)
            errors = ours / [annual(perez_w_m2(weather, *plane)) for plane in planes] - 1
            print(f"{name}, turned {turns}° from the equator: {errors.min():+.1%} to {errors.max():+.1%} of Perez")


if __name__ == "__main__":
    require_shared()
    main()
