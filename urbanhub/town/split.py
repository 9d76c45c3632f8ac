"""Which hub each building belongs to."""

import difflib
import re
from collections.abc import Iterator

import numpy as np
import shapely

from gis.core.errors import InputError, Problem, Problems, some
from gis.core.types import Floats, Ints
from gis.site import Site
from gis.vector.columns import as_text
from urbanhub.project.schema import Project

CUT_DIRECTIONS = 12
"""How many directions, spread over a half turn, are tried for each cut."""

Hubs = dict[str, Ints]
"""By each hub's name, in the order in which people count: its rows of the studied buildings, rising."""


def read_hubs(site: Site, project: Project) -> Hubs:
    """Empty if the town is not split. Raises `InputError` with every fault."""
    town, problems, hubs = project.town, Problems(), Hubs()
    if not town.is_split or site.studied.empty:
        return hubs
    for key, is_set in (
        ("planning.station_design", project.planning.station_design),
        ("hub.export_mps", project.hub.export_mps),
    ):
        if is_set:
            problems.append(_needs_one_hub(key, "this"))
    if project.hub.islanded and town.transformer_kw:
        cause = "hub.islanded leaves no hub a transformer"
        problems.append(Problem("", "town.transformer_kw", cause, "Remove one of the two."))
    problems += _against_lines(project)
    with problems.gathering():
        if town.buildings_per_hub is None:
            hubs = _by_column(site, project)
        else:
            hubs = clustered(shapely.get_coordinates(site.studied.centroid), town.buildings_per_hub)
    problems.raise_any()
    return hubs


def _against_lines(project: Project) -> Iterator[Problem]:
    grid, hub = project.town.grid, project.hub
    if grid != "none" and hub.strategy == "individual":
        cause = "hubs that are joined by lines share one meter, and these buildings each have their own"
        yield Problem("", "town.grid", cause, 'Set hub.strategy = "coordinated", or town.grid = "none".')
    if grid != "none" and hub.islanded:
        cause = "hub.islanded leaves no hub a transformer for a line to reach"
        yield Problem(
            "", "town.grid", cause, "Remove it. For a town that stands alone, cap hub.limits.exchange_kwh at 0."
        )
    if grid == "non_cooperative" and hub.objective != "cost":
        cause = "hubs that do not cooperate each minimise their own cost"
        yield Problem("", "hub.objective", cause, 'Set it to "cost", with tariffs.carbon_price_per_t for carbon.')


def require_one_hub(project: Project, what: str) -> None:
    """Raises `InputError` if the town is split. `what` names the study that cannot do without one problem."""
    if project.town.is_split:
        raise InputError(_needs_one_hub("town", what))


def _needs_one_hub(key: str, what: str) -> Problem:
    remedy = "Remove the [town] table, and narrow site.area to the buildings of one hub."
    return Problem("", key, f"{what} needs a single hub, and the town is split into hubs", remedy)


def _by_column(site: Site, project: Project) -> Hubs:
    file, wanted, ids = project.site.buildings or "", str(project.town.hub_column), site.studied["id"]
    theirs = {str(column).strip().casefold(): column for column in site.attributes.columns}
    column = wanted if wanted in site.attributes else theirs.get(wanted.strip().casefold())
    if column is None:
        known = [str(column) for column in site.attributes.columns]
        raise InputError(Problem(file, "town.hub_column", f"there is no column {wanted!r}", _hint(wanted, known)))

    names, problems = as_text(site.attributes.loc[ids.index, column]), Problems()
    if (names == "").any():
        remedy = "Fill it in, or narrow site.area so that these buildings only cast shade."
        problems.append(Problem(file, f"column {column!r}", f"{some(list(ids[names == '']))}: no hub is named", remedy))
    rows = names.groupby(names.to_numpy()).indices
    hubs = {name: rows[name] for name in sorted(rows, key=_as_counted) if name}
    problems += [
        Problem("", f"town.transformer_kw.{name}", "no studied building is in this hub", _hint(name, list(hubs)))
        for name in project.town.transformer_kw
        if name not in hubs
    ]
    problems.raise_any()
    return hubs


def _hint(word: str, known: list[str]) -> str:
    folded = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"Choose from {some(known)}." if known else "Correct it or remove it."


def _as_counted(name: str) -> list[tuple[str, int]]:
    """A key that sorts T2 before T10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,18})", name)]


def clustered(xy: Floats, most: int) -> Hubs:
    """Bisecting k-means on (n, 2) points: any group of more than `most` is cut in two, until there is none."""
    waiting, groups = [np.lexsort(xy.T)], []
    while waiting:
        rows = waiting.pop()
        if len(rows) <= most:
            groups.append(np.sort(rows))
        else:
            waiting += [rows[part] for part in reversed(_halves(xy[rows]))]
    return {f"H{number:0{len(str(len(groups)))}}": rows for number, rows in enumerate(groups, start=1)}


def _halves(xy: Floats) -> list[Ints]:
    """The rows to either side of the straight cut that leaves the least squared distance to the two sides' centres."""
    xy, count = xy - xy.mean(axis=0), len(xy)
    angles = np.arange(CUT_DIRECTIONS) * np.pi / CUT_DIRECTIONS
    orders = np.argsort(np.c_[np.cos(angles), np.sin(angles)] @ xy.T, axis=1, kind="stable")
    sizes = np.arange(1, count)
    pairs = sizes * (count - sizes)
    gains_m2 = (xy[orders].cumsum(axis=1)[:, :-1] ** 2).sum(axis=2) * count / pairs
    ties_m2 = 1e-6 * pairs / count**2  # Of equal cuts, the most even.
    direction, last = np.unravel_index(np.argmax(gains_m2 + ties_m2), gains_m2.shape)
    return np.split(orders[direction], [last + 1])
