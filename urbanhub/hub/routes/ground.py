"""What a trench meets: streets that are hard to dig, and pipes that lie there already."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gis.core.types import Floats, Ints
from urbanhub.hub.routes.candidates import GRID_M, Shapes, nearest
from urbanhub.hub.routes.graph import reduced

ALONG_M = 6.0
"""A line that runs beside a route within this distance lies in the same street."""
PARALLEL = 0.7
"""The cosine of the widest angle at which two lines still run beside each other."""
STEP_M = 2.0
REUSE_SHARE = 0.1
"""What a metre of existing pipe counts for when detours are dropped."""
UNTOUCHED = {"hard_m": 0.0, "existing_m": 0.0, "spare_kw": np.inf}
"""By edge: its metres in hard streets, those along an existing pipe, and the least that this has to spare."""


@dataclass(frozen=True, eq=False)
class Ground:
    hard: gpd.GeoDataFrame | None = None
    """Polygons or lines."""
    pipes: gpd.GeoDataFrame | None = None
    """Lines, with `spare_kw`."""

    def marked(self, edges: pd.DataFrame) -> pd.DataFrame:
        """The edges with the columns of `UNTOUCHED`, where there is anything to say."""
        if edges.empty or (self.hard is None and self.pipes is None):
            return edges
        lines = shapely.segmentize(edges["geometry"].to_numpy(), STEP_M)
        points, line = shapely.get_coordinates(lines, return_index=True)
        is_step = line[1:] == line[:-1]
        steps, edge = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[is_step]), line[1:][is_step]
        step_m, marks = shapely.length(steps), dict[str, Floats]()
        if self.hard is not None:
            shapes = self.hard.geometry.to_numpy()
            is_area = shapely.get_dimensions(shapes) == 2
            inside = shapely.STRtree(shapes[is_area]).query(shapely.centroid(steps), "intersects")[0]
            hard = np.union1d(inside, _beside(steps, shapes[~is_area])[0])
            marks["hard_m"] = np.bincount(edge[hard], step_m[hard], len(edges)).astype(float)
        if self.pipes is not None:
            usable = self.pipes[self.pipes["spare_kw"] > 0]
            step, pipe = _beside(steps, usable.geometry.to_numpy())
            marks["existing_m"] = np.bincount(edge[step], step_m[step], len(edges)).astype(float)
            marks["spare_kw"] = np.full(len(edges), np.inf)
            np.minimum.at(marks["spare_kw"], edge[step], usable["spare_kw"].to_numpy()[pipe])
        return edges.assign(**marks)

    def reduced(self, edges: pd.DataFrame, terminals: Ints, hard_cost_share: float) -> pd.DataFrame:
        """As `graph.reduced`, but a detour stays if it avoids a hard street or follows an existing pipe."""
        marks = marks_of(self.marked(edges))
        saved_m = (1 - REUSE_SHARE) * marks["existing_m"]
        dearer = 1 + (hard_cost_share - 1) * marks["hard_m"] / edges["length_m"]
        return self.marked(reduced(edges, terminals, (dearer * (edges["length_m"] - saved_m)).to_numpy()))

    def with_pipes(self, streets: Shapes) -> Shapes:
        """The streets, and the existing pipes where they leave them, joined to the street that they leave."""
        if self.pipes is None:
            return streets
        pipes = self.pipes.geometry.to_numpy()
        near = streets[np.unique(shapely.STRtree(streets).query(pipes, "dwithin", ALONG_M)[1])]
        apart = shapely.get_parts(shapely.difference(pipes, shapely.union_all(shapely.buffer(near, ALONG_M))))
        apart = apart[shapely.length(apart) > 0]
        if len(near) == 0 or len(apart) == 0:
            return np.concatenate([streets, apart])
        ends = np.concatenate([shapely.get_point(apart, 0), shapely.get_point(apart, -1)])
        street, away_m = nearest(near, ends)
        return np.concatenate([streets, apart, shapely.shortest_line(ends, near[street])[away_m <= ALONG_M + GRID_M]])


def marks_of(edges: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: edges.get(name, value) for name, value in UNTOUCHED.items()}, edges.index)


def _beside(steps: Shapes, lines: Shapes) -> tuple[Ints, Ints]:
    """The short steps that run beside a line, and the nearest such line of each. One that crosses does not count."""
    middles = shapely.centroid(steps)
    step, line = shapely.STRtree(lines).query(middles, "dwithin", ALONG_M)
    start_m, end_m = (shapely.line_locate_point(lines[line], shapely.get_point(steps[step], end)) for end in (0, 1))
    is_parallel = np.abs(end_m - start_m) > PARALLEL * shapely.length(steps[step])
    step, line = step[is_parallel], line[is_parallel]
    order = np.lexsort((shapely.distance(middles[step], lines[line]), step))
    first = order[np.unique(step[order], return_index=True)[1]]
    return step[first], line[first]
