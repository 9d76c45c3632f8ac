"""Where a technology is ruled out or limited: by a column, by a layer of polygons, or by the ground that is free."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gis.core.assumptions import Ledger
from gis.core.errors import InputError, Note, Problem, Problems, note_on, some
from gis.core.types import Bools, Floats, Ints
from gis.settings import SiteSettings
from gis.site import Site
from gis.vector.columns import amounts, as_text, plain
from gis.vector.read import read_layer
from urbanhub.hub.inputs.existing import limit_column
from urbanhub.hub.inputs.today import NOT_KNOWN
from urbanhub.hub.settings import Technology

NO = frozenset({"0", "00", "no", "n", "false", "f", "none", "nein", "non", "nee", "nej", "falsch", "faux", "falso"})
PLOT_REACH_M = 8.0
"""An estimate of how far from its walls a building's own ground reaches."""


def read_restrictions(
    site: Site, technologies: Mapping[str, Technology], file: Path | str
) -> tuple[pd.DataFrame, tuple[Note, ...]]:
    """For each studied building: `plot_m2` (NaN if not given), and the largest size of each restricted technology.

    Raises InputError with every fault.
    """
    ids, problems, notes = site.studied["id"], Problems(), list[Note]()
    table = pd.DataFrame({"plot_m2": np.nan}, ids.index)
    with problems.gathering():
        if "plotm2" in map(plain, site.attributes.columns):
            table["plot_m2"] = amounts(column_text(site, "plot_m2", "", file), ids, file)
    for name, technology in technologies.items():
        key, most = f"technologies.{name}", pd.Series(np.inf, ids.index)
        with problems.gathering():
            if column := technology.max_size_column:
                most = amounts(column_text(site, column, f"{key}.max_size_column", file), ids, file).fillna(np.inf)
            if column := technology.excluded_by:
                marks = column_text(site, column, f"{key}.excluded_by", file)
                most[(marks != "") & ~marks.map(plain).isin(NO)] = 0.0
            if technology.excluded_in:
                most[_touching(site, technology.excluded_in, notes)] = 0.0
        if np.isfinite(most).any():
            table[limit_column(name)] = most
            notes += note_on(ids[most == 0], f"{name} is ruled out")
    problems.raise_any()
    return table, tuple(dict.fromkeys(notes))


def free_ground_m2(site: Site, rows: Ints) -> Floats:
    """The ground within reach of each of these buildings on which no building stands."""
    footprints = site.buildings.geometry.to_numpy()
    reach = shapely.buffer(footprints[rows], PLOT_REACH_M, quad_segs=2)
    own, other = site.buildings.sindex.query(reach)
    built_m2 = np.bincount(own, shapely.area(shapely.intersection(reach[own], footprints[other])), len(rows))
    return np.asarray(np.maximum(shapely.area(reach) - built_m2, 0))


def column_text(site: Site, wanted: str, key: str, file: Path | str) -> pd.Series:
    """As text, which is empty where the cell says only that nothing is known."""
    known = {plain(column): column for column in site.attributes.columns}
    if plain(wanted) not in known:
        nearest = [known[name] for name in get_close_matches(plain(wanted), known, n=1, cutoff=0.8)]
        remedy = f"Use {nearest[0]}." if nearest else f"Add it. The file has {some(list(known.values())) or 'none'}."
        raise InputError(Problem(file, key, f"There is no column {wanted!r}", remedy))
    text = as_text(site.attributes.loc[site.studied.index, known[plain(wanted)]]).rename(known[plain(wanted)])
    return text.mask(text.str.fullmatch(r"[-–—?\s]*") | text.map(plain).isin(NOT_KNOWN - {""}), "")


def _touching(site: Site, path: Path, notes: list[Note]) -> Bools:
    """Which studied buildings lie in the file's polygons, wholly or in part."""
    ledger = Ledger()
    layer = read_layer(path, "area", SiteSettings.model_construct(weather=Path()), CRS(site.crs), ledger).to_crs(
        site.crs
    )
    zones = layer.geometry.make_valid()[layer.area > 0]
    if zones.empty:
        raise InputError(
            Problem(path, "", "It has no polygons", "Give the zones as areas; buffer any lines or points.")
        )
    notes += ledger.notes
    inside = np.isin(np.arange(len(site.studied)), zones.sindex.query(site.studied.geometry, "intersects")[0])
    if not inside.any():
        notes.append(Note(f"No studied building lies in the polygons of {path.name}"))
    return inside
