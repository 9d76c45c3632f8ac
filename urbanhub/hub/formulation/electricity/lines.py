"""The lines between a town's hubs: which are closed, what they are rated for, and what they carry.

The closed lines are a tree from the link to every hub. On a tree, the DC power flow is plain transport.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gis.core.types import Floats
from urbanhub.hub.carriers import ELECTRICITY, LINE
from urbanhub.hub.formulation.electricity.grid import add_exchange
from urbanhub.hub.formulation.electricity.transformer import Behind, connect_upstream
from urbanhub.hub.formulation.symbols import Link, Var
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.inputs.lines import LINK, Lines, Way, ratings_kw
from urbanhub.hub.lp.hourly_model import Expression

MOST_PATHS = 30
"""A path to each hub makes the relaxation's tree whole. Beyond so many, hubs share one, and the model stays small."""
HEADROOM = 1.1
"""The bounds on the flows lie this far beyond all that the hubs can exchange, which leaves room for the losses."""


def add_grid(plant: Plant, lines: Lines, network: pd.DataFrame | None, behind: Behind, peak_kw: float | None) -> None:
    """The lines, and the meter at their link. `network` is given once it is built."""
    draw_kw, feed_kw = (HEADROOM * np.maximum(kw, 0) for kw in (behind.draw_kw, behind.feed_kw))
    imported, exported = add_exchange(plant, draw_kw, feed_kw, np.inf)
    plant.model.report(("grid", ELECTRICITY), imported - exported)
    connect_upstream(plant, imported, exported, behind, peak_kw)
    add_lines(plant, lines, network, imported - exported, np.maximum(draw_kw, feed_kw))


def add_lines(plant: Plant, lines: Lines, network: pd.DataFrame | None, link_kw: Expression, most_kw: Floats) -> None:
    """Carries `link_kw` from the link to the hubs. No line needs to carry more than `most_kw` in any hour."""
    model, edges = plant.model, lines.edges
    if network is None:
        rooms_kw = _choose(plant, lines, float(most_kw.max()))
    else:
        rooms_kw = dict(zip(network["edge"], ratings_kw(lines, network).tolist(), strict=True))

    arriving: dict[int, Expression] = defaultdict(float, {LINK: link_kw})
    for edge, room_kw in rooms_kw.items():
        start, end, efficiency = (edges[column].iloc[edge].item() for column in ("start", "end", "efficiency"))
        upper_kw = np.minimum(most_kw, model.range(room_kw)[1])
        there, back = (model.flow(Var.CARRIED(edge, head), upper_kw) for head in (end, start))
        if network is None:
            # carried[t] there + carried[t] back ≤ existing rating · closed + usable_share · line_kw
            model.add_constraint("line_rating", there + back <= room_kw)
        arriving[start] += back - there / efficiency
        arriving[end] += there - back / efficiency
        model.report((LINE, ELECTRICITY), (1 - 1 / efficiency) * (there + back))
        model.add_to_total("wear_kwh", (there + back) / len(rooms_kw))
        if efficiency < 1:
            model.add_complementarity(there, back)

    for node in dict.fromkeys([*arriving, *lines.hub_nodes.tolist()]):
        if len(hubs := np.flatnonzero(lines.hub_nodes == node)):
            model.add_to_link(Link.LINE_END(int(hubs[0])), arriving[node])
        else:
            # Σ carried[t] to a node = Σ carried[t] from it / efficiency, at a junction and at the link
            model.add_constraint("node_balance", arriving[node] == 0)
    model.in_master = True


def _choose(plant: Plant, lines: Lines, most_kw: float) -> dict[int, Expression]:
    """The tree and its new cables. Returns what each edge can carry."""
    model, largest_kw = plant.model, min(lines.most_kw, most_kw / lines.usable_share)
    ways, rooms_kw, money = dict[Way, Expression](), {}, 0.0
    for edge, row in enumerate(lines.edges.itertuples()):
        both = [(edge, tail, head) for tail, head in ((row.start, row.end), (row.end, row.start)) if head != LINK]
        ways |= {way: model.binary(Var.CLOSED(*way)) for way in both}
        closed = sum(ways[way] for way in both)
        laid = model.binary(Var.RELAID(edge)) if row.existing_kw else closed
        new_kw = model.sizing_variable(Var.LINE_KW(edge), largest_kw)
        # line_kw ≤ M · closed for a line that does not exist, and M · relaid for one that does
        model.add_constraint("line_big_m", new_kw <= largest_kw * laid)
        if row.existing_kw:
            # relaid ≤ closed
            model.add_constraint("relaid_if_closed", laid <= closed)
        money += (lines.most_kw > 0) * row.fixed_cost * laid + row.cost_per_kw * new_kw
        rooms_kw[edge] = row.existing_kw * closed + lines.usable_share * new_kw
    plant.invest(lines.technology, money)
    _make_radial(plant, lines, ways)
    return rooms_kw


def _make_radial(plant: Plant, lines: Lines, ways: Mapping[Way, Expression]) -> None:
    model, feeding = plant.model, defaultdict[int, Expression](float)
    for (_, _, head), closed in ways.items():
        feeding[head] += closed
    for fed in feeding.values():
        # Σ closed ≤ 1, over the lines that could feed a node
        model.add_constraint("one_feeder", fed <= 1)

    nodes = lines.hub_nodes[lines.hub_nodes != LINK]
    for group in range(min(len(nodes), MOST_PATHS)):
        ends, net = nodes[group::MOST_PATHS].tolist(), defaultdict[int, Expression](float)
        for (edge, tail, head), closed in ways.items():
            path = model.sizing_variable(Var.LINE_PATH(group, edge, head), len(ends))
            # line_path ≤ the number of its hubs · closed
            model.add_constraint("path_on_lines", path <= len(ends) * closed)
            net[tail], net[head] = net[tail] - path, net[head] + path
        for node in feeding:
            # Σ line_path into a node − Σ line_path out of it = 1 at each of its hubs, and else 0
            model.add_constraint("path_to_hub", net[node] == ends.count(node))
