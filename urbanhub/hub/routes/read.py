"""Where the pipes of a heat network may run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer
from scipy.sparse.csgraph import dijkstra

from gis.core.errors import InputError, Note, Problem, Problems, note_on, some
from gis.core.types import Bools, Floats, Ints
from gis.core.year import HOUR_STARTS, HOURS
from gis.geometry.crs import name_of
from gis.site import Site
from gis.tables.series import read_series
from urbanhub.hub.routes.candidates import SNAP_M, Shapes, Streets, along, links, mend, nearest
from urbanhub.hub.routes.graph import matrix, positions
from urbanhub.hub.routes.ground import Ground, marks_of
from urbanhub.hub.routes.layers import read_hard_streets, read_pipes, with_existing_plant
from urbanhub.hub.settings import HeatNetworkSettings

PLAUSIBLE_M = 5_000.0
"""Without streets, a plant site further than this from every building is taken for a mistake."""
STRAY_SHARE = 0.1
"""A piece of street is a stray if it is shorter than this share of the main piece, and than a service pipe may be."""
NAMED_GAPS = 10


@dataclass(frozen=True, eq=False)
class Routes:
    """The candidate pipes: a connected graph with at most one edge between two nodes.

    Each building and site has a node of its own, which is a leaf if there are streets. With fewer than two of them
    there are no edges.
    """

    edges: gpd.GeoDataFrame
    """Indexed from 0: `start` and `end` (nodes, numbered from 0 without gaps), `kind` (`service` if it ends at a
    building or a site, else `street`; `link` where there are no streets), `length_m`, and a LineString from start to
    end. `Ground.marked` may have added its columns."""
    building_nodes: Ints
    """(studied buildings,): the node of each, or -1 if it cannot be reached."""
    site_nodes: Ints
    """(sites,): the node of each plant site, in the order of `settings.sites`, or -1 if it is in another hub."""
    waste_heat_kw: Floats
    """(sites, 8760)"""
    settings: HeatNetworkSettings
    """With the sites of `existing_plant`."""
    notes: tuple[Note, ...] = ()
    ground: Ground = field(default_factory=Ground)

    def serving(self, rows: Ints | Sequence[int]) -> Self:
        """The routes of some of the buildings, without notes. A site is theirs if its nearest building is."""
        buildings = self.building_nodes[np.asarray(rows, int)]
        sites = np.where(np.isin(self._nearest_buildings(), buildings[buildings >= 0]), self.site_nodes, -1)
        nodes = np.concatenate([buildings, sites])
        terminals = nodes[nodes >= 0]
        if len(terminals) > 1 and (self.edges["kind"] == "link").all():
            edges = self.ground.marked(links(positions(self.edges)[terminals]))
        else:
            edges = self.ground.reduced(self.edges, terminals, self.settings.hard_cost_share)
        buildings, sites = np.split(_numbered(nodes >= 0), [len(buildings)])
        layer = gpd.GeoDataFrame(edges, crs=self.edges.crs)
        return replace(self, edges=layer, building_nodes=buildings, site_nodes=sites, notes=())

    def _nearest_buildings(self) -> Ints:
        """For each site, the node of the building to which the way is shortest; -1 if there is none."""
        buildings, sites = self.building_nodes[self.building_nodes >= 0], self.site_nodes >= 0
        nodes = np.full(len(sites), -1)
        if sites.any() and len(buildings):
            way_m = dijkstra(matrix(self.edges), False, self.site_nodes[sites])
            nodes[sites] = buildings[way_m[:, buildings].argmin(axis=1)]
        return nodes


def _numbered(present: Bools) -> Ints:
    """Counts those that are present from 0, as `reduced` and `links` number their terminals. The rest are -1."""
    return np.where(present, np.cumsum(present) - 1, -1)


def unused_notes(settings: HeatNetworkSettings) -> tuple[Note, ...]:
    """Says so if the project describes a network that is off."""
    given = sorted(settings.model_fields_set - {"available"})
    if settings.is_on or not given:
        return ()
    reason = "it has no sites and available is not true" if settings.available is None else "available is false"
    return (Note(f"No heat network is offered, because {reason}; heat_network.{', '.join(given)} has no effect"),)


def read_routes(site: Site, settings: HeatNetworkSettings, utc_offset_h: float) -> Routes | None:
    """None if no network is offered. Raises `InputError` with every fault of the streets and the plant sites."""
    if not settings.is_on or site.studied.empty:
        return None
    settings, ground, on_layers = _layers(site, settings)
    problems = Problems()
    if not settings.sites and not settings.may_feed_in:
        remedy = "Add a site under heat_network.sites, or set feed_in = true."
        problems.append(Problem("", "heat_network", "nothing may feed the network", remedy))
    waste_heat_kw, notes = _waste_heat(settings, utc_offset_h, problems)
    with problems.gathering():
        lay = _between_buildings if site.streets is None and ground.pipes is None else _by_streets
        edges, reached, found = lay(site, settings, ground)
    problems.raise_any()
    site_nodes = reached.sum() + np.arange(len(settings.sites))
    layer = gpd.GeoDataFrame(edges, crs=site.crs)
    notes = [*found, *notes, *on_layers, *_off_the_routes(settings, edges)]
    return Routes(layer, _numbered(reached), site_nodes, waste_heat_kw, settings, tuple(notes), ground)


def _layers(site: Site, settings: HeatNetworkSettings) -> tuple[HeatNetworkSettings, Ground, list[Note]]:
    problems, notes, hard, pipes = Problems(), list[Note](), None, None
    with problems.gathering():
        hard = read_hard_streets(settings.hard_streets, site, notes) if settings.hard_streets else None
    with problems.gathering():
        pipes = read_pipes(settings.existing_pipes, site, settings, notes) if settings.existing_pipes else None
    with problems.gathering():
        if settings.existing_plant:
            settings = with_existing_plant(settings.existing_plant, site, settings, notes)
    problems.raise_any()
    if pipes is not None and site.streets is None:
        notes.append(Note("There is no site.streets, so buildings may join only straight from the existing pipes"))
    return settings, Ground(hard, pipes), notes


def _off_the_routes(settings: HeatNetworkSettings, edges: pd.DataFrame) -> Iterator[Note]:
    for path, column in ((settings.hard_streets, "hard_m"), (settings.existing_pipes, "existing_m")):
        if path and not marks_of(edges)[column].any():
            yield Note(f"Nothing of use in {path.name} lies along a route that a pipe could take, so it has no effect")


def _waste_heat(settings: HeatNetworkSettings, utc_offset_h: float, problems: Problems) -> tuple[Floats, list[Note]]:
    waste_heat_kw, notes = np.zeros((len(settings.sites), HOURS)), list[Note]()
    for offered_kw, (name, plant) in zip(waste_heat_kw, settings.sites.items(), strict=True):
        with problems.gathering():
            offered_kw[:], assumed = read_series(plant.waste_heat_kw, utc_offset_h)
            notes += assumed
        if not plant.waste_heat_kw:
            offered_kw[:] = plant.existing.get("waste_heat", 0.0)
        if (lowest_kw := offered_kw.min()) < 0:
            file = getattr(plant.waste_heat_kw, "file", "")
            when = f" on {HOUR_STARTS[offered_kw.argmin()]:%d %B at %H:%M}" if file else ""
            cause, remedy = f"it is {lowest_kw:g} kW{when}", "Give the heat on offer as 0 or more."
            problems.append(Problem(file, f"heat_network.sites.{name}.waste_heat_kw", cause, remedy))
    return waste_heat_kw, notes


def _between_buildings(
    site: Site, settings: HeatNetworkSettings, ground: Ground
) -> tuple[pd.DataFrame, Bools, tuple[Note, ...]]:
    outlines, problems = site.studied.geometry.to_numpy(), Problems()
    plants = _plants(site, settings, outlines, "building", PLAUSIBLE_M, problems)
    problems.raise_any()
    centroids = shapely.centroid(outlines)
    middles = np.where(shapely.intersects(outlines, centroids), centroids, shapely.point_on_surface(outlines))
    note = Note("There is no site.streets, so pipes may run straight between neighbouring buildings, over any ground")
    edges = ground.marked(links(shapely.get_coordinates([*middles, *plants.values()])))
    return edges, np.ones(len(outlines), bool), (note,)


def _by_streets(
    site: Site, settings: HeatNetworkSettings, ground: Ground
) -> tuple[pd.DataFrame, Bools, tuple[Note, ...]]:
    drawn = ground.with_pipes(np.empty(0, object) if site.streets is None else site.streets.to_numpy())
    streets, limit_m, problems = mend(drawn), settings.max_service_m, Problems()
    outlines, ids = site.studied.geometry.to_numpy(), site.studied["id"].to_numpy()
    away_m = nearest(streets.lines, outlines)[1]
    if not (reached := away_m <= limit_m).any():
        cause = f"the nearest street is {away_m.min():,.0f} m from any building"
        remedy = f"Check the streets' place and CRS, or raise heat_network.max_service_m from {limit_m:g}."
        raise InputError(Problem("", "site.streets", cause, remedy))
    plants = _plants(site, settings, streets.lines, "street", limit_m, problems)
    shapes = np.array([*outlines[reached], *plants.values()])
    names = np.array([*ids[reached], *(f"site {name}" for name in plants)])
    with problems.gathering():
        lines, strayed = _main_piece(streets, shapes, names, limit_m, site)
    problems.raise_any()
    sources = shapely.multipoints([*plants.values()]) if plants else shapely.geometrycollections(shapes).centroid
    edges = ground.reduced(*along(lines, shapes, sources), settings.hard_cost_share)
    far = f"No street is within {limit_m:g} m (heat_network.max_service_m), so these cannot join a heat network"
    stray = "The nearest street is a short piece that joins no other, so the service pipe goes to the next"
    return edges, reached, (*note_on(ids[~reached], far), *note_on(names[strayed], stray), *_gaps(streets, edges, site))


def _plants(
    site: Site, settings: HeatNetworkSettings, targets: Shapes, target: str, limit_m: float, problems: Problems
) -> dict[str, shapely.Point]:
    """The sites that are within the limit of a street or a building. The others become problems."""
    plants = {}
    for name, plant in settings.sites.items():
        with problems.gathering():
            plants[name] = located(
                site, plant.position, f"heat_network.sites.{name}.position", targets, target, limit_m
            )
    return plants


def located(
    site: Site, position: tuple[float, float], key: str, targets: Shapes, target: str, limit_m: float
) -> shapely.Point:
    """A position of the project file. Raises `InputError` if it is beyond the limit of all streets or buildings."""
    own, (x, y) = CRS(site.file_crs or site.crs), position

    def placed(x: float, y: float, crs: CRS) -> tuple[shapely.Point, float]:
        xy = Transformer.from_crs(crs, site.crs, always_xy=True).transform(x, y)
        point = shapely.Point(xy)
        return point, shapely.distance(targets, point).min() if (np.abs(xy) < 1e9).all() else np.inf

    point, away_m = placed(x, y, own)
    if away_m <= limit_m:
        return point
    cause = f"it is {away_m:,.0f} m from the nearest {target}" if away_m < np.inf else "it is not on the map"
    remedy = f"Give [x, y] in {name_of(own)}, where the buildings lie around {spelt(site.studied.geometry[0], site)}."
    if target == "street" and away_m < PLAUSIBLE_M:
        remedy = f"Move it, draw a street to it, or raise heat_network.max_service_m from {limit_m:g}."
    elif away_m >= PLAUSIBLE_M:
        degrees = CRS("EPSG:4326")
        for mistake, reading in (
            ("x and y seem to be swapped", (y, x, own)),
            ("It seems to be longitude and latitude", (x, y, degrees)),
            ("It seems to be latitude and longitude", (y, x, degrees)),
        ):
            meant, meant_m = placed(*reading)
            if meant_m < PLAUSIBLE_M:
                remedy = f"{mistake}; in {name_of(own)}, the CRS of the buildings, write {spelt(meant, site)}."
                break
    raise InputError(Problem("", key, cause, remedy))


def _main_piece(streets: Streets, shapes: Shapes, names: Shapes, limit_m: float, site: Site) -> tuple[Shapes, Bools]:
    """The lines of the one piece that serves all shapes, and which shapes are nearer to a stray."""
    piece = streets.piece[nearest(streets.lines, shapes)[0]]
    length_m = np.bincount(streets.piece, shapely.length(streets.lines))
    stray = length_m < min(limit_m, STRAY_SHARE * length_m[piece].max())
    main = max(np.unique(piece[~stray[piece]]), key=lambda label: ((piece == label).sum(), length_m[label]))
    lines = streets.lines[streets.piece == main]
    strayed = stray[piece] & (nearest(lines, shapes)[1] <= limit_m)
    others = sorted(set(piece[~strayed]) - {main}, key=lambda label: (-length_m[label], label))
    problems, joined = Problems(), shapely.multilinestrings(lines)
    for other in others[:NAMED_GAPS]:
        apart = shapely.multilinestrings(streets.lines[streets.piece == other])
        gap = shapely.shortest_line(apart, joined)
        cause = (
            f"the streets are in {len(others) + 1} pieces: a gap of {gap.length:,.1f} m at {spelt(gap, site)} "
            f"cuts off {some(names[piece == other].tolist())}"
        )
        problems.append(Problem("", "site.streets", cause, "Draw a line across the gap, or delete that piece."))
        joined = shapely.geometrycollections([joined, apart])
    problems.raise_any()
    return lines, strayed


def _gaps(streets: Streets, edges: pd.DataFrame, site: Site) -> tuple[Note, ...]:
    """Tells of the gaps that were closed where pipes may run."""
    on_route = np.unique(shapely.STRtree(edges["geometry"]).query(streets.mended, "dwithin", 2 * SNAP_M)[0])
    if len(on_route) == 0:
        return ()
    places = some([*dict.fromkeys(spelt(point, site) for point in streets.mended[on_route])])
    return (Note(f"Streets that end within {SNAP_M:g} m of another are joined to it, at {places}"),)


def spelt(shape: shapely.Geometry, site: Site) -> str:
    """Its middle, as the project file would give it."""
    own = CRS(site.file_crs or site.crs)
    x, y = Transformer.from_crs(site.crs, own, always_xy=True).transform(*shape.centroid.coords[0])
    digits = 6 if own.is_geographic else 0
    return f"[{x:.{digits}f}, {y:.{digits}f}]"
