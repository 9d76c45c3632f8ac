"""Roof PV from footprints, against that of the same buildings' LoD2 model.

    python -m benchmarks.roofs [--models essen rotterdam 3dbag zurich] [--radiance]

Each model is reduced to outline, height, roof shape and roof height, by one rule for all. `--radiance` also holds
the irradiation of Padua, with likely roofs, against Radiance.
"""

import argparse
import runpy
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import urbanhub
from benchmarks._reference import DATA, PADUA, SHARED, require_shared
from gis.buildings.read import read_site
from gis.settings import SiteSettings
from gis.site import Site
from gis.weather.data import Weather
from gis.weather.read import read_weather
from irradiation import SolarSettings, irradiance_on
from irradiation.pv.potential import pv_potential
from irradiation.settings import PvSettings

MODELS = {
    "essen": "EssenExample.gml",
    "rotterdam": "rotterdam_3-20-DELFSHAVEN.json",
    "3dbag": "3dbag_tile_901_trimmed.jsonl",
    "zurich": "zurich_subset_lod2.json",
}
WEATHER = DATA / "weather/Zuerich-Kloten_1990_2010_TMY.epw"
SLOPED_DEG, STEEP_DEG = 10.0, 60.0


def described(roofs: gpd.GeoDataFrame) -> dict:
    """The shape of a roof with these faces, the height from its lowest slope to its top, and where it mainly looks."""
    plan_m2, sloped = roofs.area, roofs["tilt_deg"] > SLOPED_DEG
    if plan_m2[sloped].sum() < plan_m2.sum() / 2:
        return {"roof_shape": "flat", "roof_height": 0.0}
    roofs, share = roofs[sloped], plan_m2[sloped] / plan_m2[sloped].sum()
    direction_deg = roofs["azimuth_deg"][share.idxmax()]
    facing = np.cos(np.radians(roofs["azimuth_deg"] - direction_deg))
    is_hipped = share[abs(facing) < 0.7].sum() > 0.15
    is_broken = 0.1 < share[roofs["tilt_deg"] > STEEP_DEG].sum() < 0.5
    shape = ("mansard" if is_hipped else "gambrel") if is_broken else "hipped" if is_hipped else "gabled"
    return {
        "roof_shape": "skillion" if share[facing > 0.7].sum() > 0.85 else shape,
        "roof_height": np.ptp(shapely.get_coordinates(roofs.geometry, include_z=True)[:, 2]),
        "roof_direction": direction_deg,
    }


def reduced(model: Site) -> gpd.GeoDataFrame:
    roofs = model.faces[model.faces["kind"] == "roof"].groupby("building")
    notes = pd.DataFrame.from_dict({row: described(faces) for row, faces in roofs}, "index")
    return model.buildings[["id", "geometry"]].assign(height=model.buildings["height_m"]).join(notes)


def from_footprints(table: gpd.GeoDataFrame, default_roof_shape: str = "flat") -> Site:
    with tempfile.TemporaryDirectory() as folder:
        table.to_file(path := Path(folder, "buildings.gpkg"))
        return read_site(SiteSettings(buildings=path, weather=WEATHER, default_roof_shape=default_roof_shape))


def roof_pv_kwh(site: Site, weather: Weather) -> pd.Series:
    """By id."""
    field = irradiance_on(site, weather)
    kwh = pv_potential(site, field, PvSettings(facade_share=0)).surfaces["pv_potential_kwh"]
    return pd.Series(np.bincount(field.surfaces["building"], kwh, len(site.buildings)), site.buildings["id"])


def errors_pct(found: pd.Series, truth: pd.Series) -> tuple[float, float]:
    """Of the total, and of the median building among those that have any PV in the model."""
    found = found.reindex(truth.index, fill_value=0.0)
    return 100 * (found.sum() / truth.sum() - 1), 100 * (found / truth - 1)[truth > 0].abs().median()


def compare(name: str, weather: Weather) -> None:
    model = read_site(SiteSettings(buildings=DATA / "citymodels" / MODELS[name], weather=WEATHER))
    table, truth = reduced(model), roof_pv_kwh(model, weather)
    print(f"{name}: {truth.sum() / 1000:,.0f} MWh on {table['roof_shape'].value_counts().to_dict()}")
    bare = table[["id", "height", "geometry"]]
    plain = table.drop(columns="roof_direction")
    cases = {
        "shape and roof height": from_footprints(plain),
        "with its direction": from_footprints(table),
        "ridges along the long side": from_footprints(plain.assign(roof_orientation="along")),
        "likely": from_footprints(bare, "likely"),
        "flat": from_footprints(bare),
    }
    is_flat = table.set_index("id")["roof_shape"] == "flat"
    for label, site in cases.items():
        found = roof_pv_kwh(site, weather)
        total, median = errors_pct(found, truth)
        on_flat = 100 * (found - truth)[is_flat].sum() / truth.sum()
        print(f"  {label:26}  total {total:+5.1f} % ({on_flat:+5.1f} from flat roofs), median building {median:4.1f} %")


def padua() -> None:
    """What roofs cost to build, and their irradiation against Radiance."""
    settings, seconds = urbanhub.load(PADUA).site, {}
    for shape in ("flat", "likely"):
        start = time.process_time()
        site = read_site(settings.model_copy(update={"area": None, "default_roof_shape": shape}))
        seconds[shape] = time.process_time() - start
    shapes = site.buildings["roof_shape"].value_counts().to_dict()
    print(f"Padua: {shapes}, read in {seconds['likely']:.1f} s of CPU, and {seconds['flat']:.1f} s when flat")

    block = site.buildings.cx[724950:725300, 5031780:5032100]
    site = from_footprints(block[["id", "geometry"]].assign(height=block["height_m"]), "likely")
    check = runpy.run_path(str(SHARED / "tools/radiance_check.py"))["compare"]
    for path in (WEATHER, DATA / "weather/Santiago_WD300.epw"):
        report = check(irradiance_on(site, read_weather(path), SolarSettings(snow_albedo=0)).surfaces, path, 150, 0.2)
        print(f"  {len(block)} against Radiance, {path.name}: roofs {report['roof']}, facades {report['facade']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--models", nargs="*", choices=MODELS, default=list(MODELS))
    parser.add_argument("--radiance", action="store_true")
    options = parser.parse_args()
    for name in options.models:
        compare(name, read_weather(WEATHER))
    if options.radiance:
        padua()


if __name__ == "__main__":
    require_shared()
    main()
