"""A project and its results in format 1, stored as the first release wrote them.

    python -m tests.promises.format_1

writes the archive if there is none. Never write it again after a release: it stands for the folders that users have.
"""

import json
import re
import sys
import tempfile
import zipfile
from pathlib import Path

import pyarrow.compute
import pyarrow.parquet

import urbanhub
from tests.urbanhub.hamlet import WEATHER, footprints

ARCHIVE = Path(__file__).with_name("format_1.zip")
LEFT_OUT = ("report.html", "solar_map.png", "urban.epw")
"""Large files for people and other programs, which urbanhub never reads back."""
PROJECT = f"""\
name = "Two buildings"

[site]
buildings = "buildings.gpkg"
weather = "{WEATHER.name}"
area = [606390, 3993590, 606440, 3993620]
columns = {{ id = "id", height = "height" }}
uses = {{ shop = "retail" }}

[solar]
albedo = 0.25
map_cell_m = 5

[pv]
facade_share = 0

[microclimate]
model = "canopy"

[tariffs]
electricity_import = 0.2
electricity_export = 0.08
gas = 0.1

[hub]
objective = "cost"
typical_days = 4
transformer_kw = 400

[technologies]
battery.available = false

[pareto]
points = 2

[risk]
draws = 2

[scenarios.dear_gas]
tariffs.gas = 0.16
"""


def coarsen_hours(results):
    """Rounds hourly values to about 0.1, which leaves their layout as it is and the archive a fifth of the size."""
    text = (results / "hourly.csv").read_bytes()
    (results / "hourly.csv").write_bytes(re.sub(rb"-?\d+\.\d+(e-?\d+)?", lambda it: b"%.1f" % float(it[0]), text))
    table = pyarrow.parquet.read_table(results / "hourly.parquet")
    columns = [pyarrow.compute.round(it, 1) if pyarrow.types.is_floating(it.type) else it for it in table.columns]
    pyarrow.parquet.write_table(pyarrow.table(columns, schema=table.schema), results / "hourly.parquet")


def write_archive(folder):
    (folder / "urbanhub.toml").write_text(PROJECT, "utf-8")
    (folder / WEATHER.name).write_bytes(WEATHER.read_bytes())
    footprints().to_file(folder / "buildings.gpkg")
    for study in (urbanhub.compare, urbanhub.pareto, urbanhub.risk):
        summary = study(urbanhub.load(folder), out=folder / "results", workers=1).summary
    coarsen_hours(folder / "results")
    here = json.dumps(str(folder / "_"))[1:-2].encode()
    with zipfile.ZipFile(ARCHIVE, "w", zipfile.ZIP_LZMA) as archive:
        for name in ["urbanhub.toml", *(f"results/{it}" for it in summary["files"] if it not in LEFT_OUT)]:
            data = (folder / name).read_bytes()
            archive.writestr(name, data.replace(here, b"") if name.endswith(".json") else data)


if __name__ == "__main__":
    if ARCHIVE.exists():
        sys.exit(f"{ARCHIVE.name} exists already")
    with tempfile.TemporaryDirectory() as scratch:
        write_archive(Path(scratch))
