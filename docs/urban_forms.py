"""The urban forms of Perera (2019), chapter 9: what the shape of 9,000 m² of flats does to the cost of their energy.

python docs/urban_forms.py FOLDER WEATHER [FORM...]

A form is a plan from A to F and a number of floors, such as C6. The first is the one that the others are compared with.
Each becomes a project in FOLDER, whose front of cost against grid import is traced. FOLDER/fronts.png has them all.
"""

import json
import sys
from pathlib import Path

import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import shapely

import urbanhub
from gis import read_weather

FORMS = ("C6", "A10", "B3", "D2", "E3")
PLANS = {"A": (900, 5), "B": (3000, 92), "C": (1500, 1), "D": (4500, 4), "E": (3000, 17), "F": (5100, 7)}
"""The footprint in m², and how many square blocks share it.

The thesis's outlines are not known. These numbers give its form factors for A4, B1, E1 and F10. C and D are guesses.
"""
STOREY_M, SITE_M = 3.0, 100.0
COP = 3.0
"""Grid interaction is the import over the demand, in which heat and cold count as the electricity for them."""
LEVELS = (0.0, 0.1, 0.2, 0.3)
PROJECT = """
[site]
buildings = "form.gpkg"
weather = {weather}

[pv]
facade_share = 0

[hub]
typical_days = 6
gap = 0.01
today.may_keep = false

[pareto]
objectives = ["cost", "grid"]
points = 5

[technologies]  # An electrical hub: heat pumps, PV on the roofs, a battery and an engine.
generator.available = true
battery.available = false
gas_boiler.available = false
ground_heat_pump.available = false
renovation.available = false
solar_thermal.available = false
"""


def outline(plan: str) -> shapely.MultiPolygon:
    """Equal blocks, in rows that fill the site."""
    area_m2, count = PLANS[plan]
    side_m, across = np.sqrt(area_m2 / count), int(np.ceil(np.sqrt(count)))
    corners = SITE_M / across * np.array(np.divmod(np.arange(count), across))
    return shapely.MultiPolygon(shapely.box(*corners, *(corners + side_m)).tolist())


def write_project(form: str, folder: Path, weather: Path) -> dict[str, float]:
    """The form stands alone at the weather station. Returns its measures."""
    shape, floors, station = outline(form[0]), int(form[1:]), read_weather(weather)
    place = gpd.GeoSeries([shapely.Point(station.longitude_deg, station.latitude_deg)], crs=4326)
    place = place.to_crs(place.estimate_utm_crs())
    row = {"id": form, "floors": floors, "height": STOREY_M * floors, "use": "multi_family", "year": 2010}
    geometry = gpd.GeoSeries([shape], crs=place.crs).translate(place.x[0], place.y[0])
    folder.mkdir(parents=True, exist_ok=True)
    gpd.GeoDataFrame([row], geometry=geometry).to_file(folder / "form.gpkg")
    (folder / "urbanhub.toml").write_text(PROJECT.format(weather=json.dumps(str(weather.resolve()))), "utf-8")
    floor_m2, envelope_m2 = floors * shape.area, shape.area + STOREY_M * floors * shape.length
    return {
        "floor_area_ratio": floor_m2 / SITE_M**2,
        "coverage": shape.area / SITE_M**2,
        "form_factor": envelope_m2 / floor_m2,
    }


def main(folder: Path, weather: Path, forms: tuple[str, ...]) -> None:
    figure, chart = plt.subplots(figsize=(6.5, 4), layout="constrained")
    measures, costs = {}, {}
    for form in forms:
        measures[form] = write_project(form, folder / form, weather)
        result = urbanhub.pareto(urbanhub.load(folder / form), out=folder / form / "results", workers=1)
        hourly, facades = result.hourly, result.surfaces[result.surfaces["kind"] == "facade"]
        thermal_kw = hourly[["heating_kw", "cooling_kw", "hot_water_kw"]].sum(axis=1)
        demand_kw = hourly["electricity_kw"] + thermal_kw / COP
        measures[form] |= {
            "facade_sky_view": np.average(facades["sky_view"], weights=facades["area_m2"]),
            "demand_mwh": demand_kw.sum() / 1000,
            "peak_kw": demand_kw.max(),
        }
        front = result.studies["pareto.csv"].sort_values("import_kwh")
        interaction = front["import_kwh"] / demand_kw.sum()
        costs[form] = np.interp(LEVELS, interaction, front["cost"])  # Beyond the cheapest design, the cost is level.
        chart.plot(100 * interaction, front["cost"] / 1000, marker="o", label=form)
    chart.set(xlabel="Grid interaction, %", ylabel="Cost, thousand a year")
    chart.legend()
    figure.savefig(folder / "fronts.png", dpi=120)

    table, cost = pd.DataFrame(measures).T, pd.DataFrame(costs, [f"{level:.0%}" for level in LEVELS]).T
    print(table.round(2).to_string(), "\n\nCost a year, by grid interaction\n", cost.round().to_string(), sep="")
    for column, label in (("demand_mwh", "yearly demand"), ("peak_kw", "peak")):
        ratio = (cost / cost.iloc[0]).div(table[column] / table[column].iloc[0], axis=0)
        print(f"\nCost against {forms[0]}'s, over {label} against its\n{ratio.round(2).to_string()}")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), tuple(sys.argv[3:]) or FORMS)
