"""The kinds of variable and of linking constraint. Their docstrings, which start with the index, are the manual's."""

from enum import auto

from urbanhub.hub.lp.keys import Kind


class Var(Kind):
    """Variables. Those from `OUTPUT` on have a value in each hour."""

    SIZE = auto()
    """[unit] Installed capacity."""
    PIECE = auto()
    """[unit, piece] Binary: the unit is bought, on this piece of its cost curve or in this listed size."""
    PIECE_SIZE = auto()
    """[unit, piece] The size, if it is bought on this piece."""
    GRANT = auto()
    """[unit] What a grant with a cap pays towards it."""
    POOLED = auto()
    """[store] The size of all the buildings' batteries of one kind, which are run as one."""
    RENOVATED = auto()
    """[element] Binary: this element is renovated, but not all are. With no element: the whole envelope is."""
    IN_PART = auto()
    """1 if the envelope is renovated in part."""
    PV_KWP = auto()
    """[option] New PV on one surface in one layout."""
    PEAK = auto()
    """The meter's highest import. In a replay it is hourly: the highest so far."""
    MIDNIGHT = auto()
    """[store, day] A seasonal store's state of charge at the end of a day of the year."""
    SWING = auto()
    """[store] Its highest state of charge within any typical day."""
    LAID = auto()
    """[network, tail, head] Binary: a pipe is laid along this arc."""
    PIPE_KW = auto()
    """[network, tail, head] The pipe's capacity."""
    PATH = auto()
    """[terminal, tail, head] The share of the way from the root to a terminal that uses this arc."""
    PIPE_RELAID = auto()
    """[network, tail, head] Binary: a new pipe is laid beside the existing one."""
    RELAID_KW = auto()
    """[network, tail, head] That pipe's capacity."""
    NETWORK_LOSS_KW = auto()
    """[network] What all its pipes lose."""
    JOINS = auto()
    """[terminal, network] Binary: the terminal joins this one of several networks."""
    JOINED_KW = auto()
    """[terminal, network] The size of that connection."""
    REACHED = auto()
    """[terminal, network] The network reaches the terminal."""
    RESERVED_KW = auto()
    """[terminal, network] The capacity that its pipes keep for the terminal."""
    SITE_IN_USE = auto()
    """[terminal] The plant site needs a connection."""
    SITE_KW = auto()
    """[terminal] The size of that connection."""
    CLOSED = auto()
    """[line, tail, head] Binary: this line feeds the node at its head."""
    RELAID = auto()
    """[line] Binary: a new cable is laid beside the existing one."""
    LINE_KW = auto()
    """[line] The rating of its new cable."""
    LINE_PATH = auto()
    """[group, line, head] How many hubs of a group are fed along it."""

    OUTPUT = auto()
    """[unit, mode] What a unit gives, kW."""
    ONLINE = auto()
    """[unit] Its size if it runs, and otherwise 0."""
    OFFLINE = auto()
    """[unit] The reverse."""
    STARTED = auto()
    """[unit, hours] Its size if it has started within so many hours."""
    STATE_OF_CHARGE = auto()
    """[store] Its content at the end of the hour, kWh. The rooms' thermal mass is a store too."""
    CHARGE = auto()
    """[store] kW taken. Vehicles have one for each hour of arrival."""
    DISCHARGE = auto()
    """[store] kW given."""
    OPENING = auto()
    """[store] A seasonal store's state of charge as a typical day begins."""
    BEHIND = auto()
    """[store] What it lacks of its plan at midnight, in a replay."""
    DEFERRED = auto()
    """[fleet, hour of arrival] The kWh that these vehicles lack of what charging on arrival would have given them."""
    EMITTED = auto()
    """The heat given to the rooms."""
    COOLS = auto()
    """[unit] Binary, once a day: a reversible unit cools on this day."""
    SO_FAR = auto()
    """[unit, side] Its heat or cold since midnight; or the grid's import or export."""
    DAILY = auto()
    """[unit, side] The same, in the day's last hour."""
    IMPORT = auto()
    """Drawn from the grid."""
    EXPORT = auto()
    """Fed into the grid."""
    FROM_LINES = auto()
    """Drawn by a hub from the town's lines."""
    TO_LINES = auto()
    """Fed into them."""
    CARRIED = auto()
    """[line, head] What it delivers at this end."""
    PEAK_RISE = auto()
    """By how much the hour's import passes the highest so far, in a replay."""
    HIGHEST = auto()
    """[side] The highest import or export since midnight."""
    EXCESS = auto()
    """[side] By how much the hour passes the limit on the grid multiple, in a replay."""
    SELLING = auto()
    """The share of the hour in which the meter sells at a premium."""
    BUYING = auto()
    """Positive unless the meter sells for the whole hour."""
    ON_OFFER = auto()
    """[source] Generation that may be sold."""
    SOLD = auto()
    """[source] Generation that is sold; or heat, to an outside network."""
    BOUGHT = auto()
    """All that is used, under gross metering."""
    SENT = auto()
    """Into the microgrid."""
    RECEIVED = auto()
    """Out of the microgrid."""
    FED = auto()
    """[terminal, network] Heat given to this one of several networks."""
    DRAWN = auto()
    """[terminal, network] Heat taken from it."""
    OVERLOAD = auto()
    """[network, head] What a built pipe carries beyond the load that it is sized for."""
    UNSERVED = auto()
    """[carrier] Demand that is not met."""


class Link(Kind):
    """Linking constraints: the rows that blocks share. In a town that is one problem, each hub has its own."""

    ELECTRICITY_BALANCE = auto()
    """Σ generation[t] + Σ discharge[t] + import[t] = Σ use[t] + Σ charge[t] + export[t], at the transformer"""
    LINE_END = auto()
    """[hub] from_lines[t] − to_lines[t] = Σ carried[t] to its node − Σ carried[t] from it / efficiency"""
    NETWORK_HEAT_BALANCE = auto()
    """[network] Σ fed[t] = Σ drawn[t] + network_loss_kw"""
    PIPE_LOAD = auto()
    """[network, head] Σ drawn[t] beyond a built pipe ≤ the load that it is sized for + overload[t]"""
    MICROGRID_IN = auto()
    """Σ sent[t] = output[t] of the microgrid + export[t] of its imbalance"""
    MICROGRID_OUT = auto()
    """Σ received[t] = efficiency · output[t] of the microgrid + import[t] of its imbalance"""
    GENERATION = auto()
    """[source] on_offer[t] ≤ Σ generation[t]"""
    GROSS_GENERATION = auto()
    """[source] sold[t] = Σ generation[t], under gross metering"""
    SPARE = auto()
    """[unit] The fleet's electricity[t] ≤ Σ (size − load[t]) of the buildings' CHP units, in the relaxation"""
    POOL = auto()
    """[store] pooled = Σ size, over the buildings behind a shared meter"""
    ROOF = auto()
    """[building] collectors' share of the roof + Σ pv_kwp / max_kwp ≤ the share that is free"""
    CONNECTION = auto()
    """[terminal, network] The terminal joins ≤ reached"""
    CONNECTION_CAPACITY = auto()
    """[terminal, network] The size of its connection ≤ reserved_kw"""


INEQUALITIES = frozenset(
    {Link.GENERATION, Link.SPARE, Link.ROOF, Link.CONNECTION, Link.CONNECTION_CAPACITY, Link.PIPE_LOAD}
)
"""More may be supplied to these links than is taken."""
ELECTRICITY_BALANCE = Link.ELECTRICITY_BALANCE()
