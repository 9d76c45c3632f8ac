"""What can be wrong with a project's technologies."""

from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import pairwise

from gis.core.errors import Problem, some
from urbanhub.hub.carriers import (
    ELECTRICITY,
    EMITTERS,
    HEATING_PLANT,
    MICROGRID,
    NETWORK,
    PIPE,
    REINFORCEMENT,
    SUBSTATION,
    THERMAL,
)
from urbanhub.hub.inputs.limits import limit_names, limits_of
from urbanhub.hub.settings import USUAL_FUELS, HeatNetworkSettings, HubSettings, Tariffs, Technology

Fault = tuple[str, str]
"""A cause and its remedy."""
RESERVED_NAMES = frozenset(
    {
        *("grid", "import", "export", "district", "unserved", "environment", "losses", "pumps", "pool", "joins"),
        *("thermal_mass", "heating", "cooling", "appliances", NETWORK),
    }
)
"""Words that the results use beside the technologies' names."""
LONE_KINDS = dict.fromkeys(("pv", "renovation", *EMITTERS), "building")
LONE_KINDS |= dict.fromkeys((PIPE, MICROGRID, REINFORCEMENT), "district")
"""Kinds of which there is one technology, under the kind's name, and their places."""


def faults(
    technologies: Mapping[str, Technology],
    known: set[str],
    settings: HubSettings,
    tariffs: Tariffs,
    network: HeatNetworkSettings,
) -> Iterator[Problem]:
    """`known` are the names that the catalogue has."""
    fuels = {"gas", *USUAL_FUELS, *tariffs.fuels}
    for name, technology in technologies.items():
        if name not in known and not technology.serves and technology.kind not in LONE_KINDS:
            remedy = f"Use {_nearest(name, sorted(known))}; or give `serves` to add one."
            yield Problem("", f"technologies.{name}", "The catalogue has no such technology", remedy)
        elif technology.required and (not technology.available or technology.max_size == 0):
            remedy = "Set available = true and a max_size above 0, or remove `required`."
            yield Problem("", f"technologies.{name}", "It is required, but switched off", remedy)
        elif technology.available:
            found = (
                *_of_size(technology),
                *_of_duties(technology),
                *_of_place(name, technology),
                *_of_carriers(name, technologies, fuels),
            )
            yield from (Problem("", f"technologies.{name}", *fault) for fault in found)
    today = settings.today
    named = {"heating": today.heating, "cooling": today.cooling} | {f"shares.{name}": name for name in today.shares}
    for key, name in (named | {f"words.{word}": name for word, name in today.words.items()}).items():
        carrier = "cold" if key == "cooling" else "heat"
        fitting = [it for it in makers_of(carrier, technologies) if technologies[it].input in {ELECTRICITY, *fuels}]
        if name not in fitting:
            yield Problem("", f"hub.today.{key}", f"{name} makes no {carrier}", f"Use {', '.join(fitting)}.")
    for name in set(tariffs.fuels) & {"gas", ELECTRICITY, *THERMAL, *RESERVED_NAMES, *technologies}:
        yield Problem("", f"tariffs.fuels.{name}", "The name is taken", "Call the fuel something else.")
    sources = [name for name, technology in technologies.items() if generates(technology)]
    for name in sorted(set(tariffs.export_by_source) - set(sources)):
        cause = "No technology of this name generates electricity"
        yield Problem("", f"tariffs.export_by_source.{name}", cause, f"Use {_nearest(name, sources)}.")
    if technologies[MICROGRID].available and settings.strategy == "coordinated":
        cause = "Coordinated buildings already share their electricity, for nothing"
        yield Problem("", f"technologies.{MICROGRID}", cause, 'Set hub.strategy = "individual" to weigh a microgrid.')
    if tariffs.metering == "gross" and (settings.islanded or technologies[MICROGRID].available):
        cause = "All that is made is sold to the grid, so nothing is left for an island or a microgrid"
        yield Problem("", "tariffs.metering", cause, 'Write metering = "net".')
    yield from _of_limits(settings, limit_names(sorted(fuels), technologies))
    if network.is_on:
        yield from _of_network(technologies, network)


def unknown_buildings(
    technologies: Mapping[str, Technology], network: HeatNetworkSettings, ids: Iterable[str]
) -> Iterator[Problem]:
    named: dict[str, object] = {
        f"technologies.{name}.buildings": technology.buildings for name, technology in technologies.items()
    }
    named |= {f"technologies.{name}.required": technology.required for name, technology in technologies.items()}
    studied = set(ids)
    for key, listed in (named | {"heat_network.feed_in": network.feed_in}).items():
        if isinstance(listed, tuple) and (unknown := [building for building in listed if building not in studied]):
            cause = f"No studied building has the id {some(unknown)}"
            yield Problem("", key, cause, f"Use ids such as {some(sorted(studied))}.")


def makers_of(carrier: str, technologies: Mapping[str, Technology]) -> list[str]:
    """The units in a building that can make a carrier from electricity or a fuel."""
    return [
        name
        for name, it in technologies.items()
        if carrier in it.serves and it.kind in ("converter", "heat_pump") and it.input not in (NETWORK, *THERMAL)
    ]


def generates(technology: Technology) -> bool:
    makes = technology.kind == "converter" and (ELECTRICITY in technology.serves or technology.electric_efficiency > 0)
    return makes or technology.kind in ("pv", "wind")


def _nearest(name: str, names: list[str]) -> str:
    return ", ".join(get_close_matches(name, names, n=1) or names)


def _of_size(technology: Technology) -> Iterator[Fault]:
    if technology.max_size is not None and technology.min_size > technology.max_size > 0:
        yield "min_size is above max_size", "Lower min_size, which the catalogue may have set."
    steps = [(0.0, technology.cost_per_size), *((piece.above_size, piece.cost_per_size) for piece in technology.pieces)]
    if any(b[0] <= a[0] for a, b in pairwise(steps)):
        yield "The pieces are not in order of size", "List them by rising above_size."
    if any(b[1] > a[1] for a, b in pairwise(steps)):
        yield "A piece is dearer than the one before it", "Give prices that fall with size."
    if any(b <= a for a, b in pairwise(technology.sizes)):
        yield "The sizes are not in order", "List each once, from the smallest."
    if technology.sizes and min(technology.sizes) < technology.min_size:
        yield f"A size is below min_size = {technology.min_size:g}", "Lower min_size, which the catalogue may have set."
    if technology.sizes and technology.max_size and max(technology.sizes) > technology.max_size:
        yield f"A size is above max_size = {technology.max_size:g}", "Raise max_size, which the catalogue may have set."
    if technology.kind == "renovation" and technology.sizes:
        yield "A renovation is as large as the building's envelope", "Remove `sizes`."
    if technology.kind in EMITTERS and (technology.sizes or technology.required):
        yield "Radiators are bought for the whole floor area, where they are needed", "Remove `sizes` and `required`."
    if technology.kind == PIPE and (
        technology.sizes
        or technology.pieces
        or technology.fixed_cost
        or technology.fixed_carbon_kg
        or technology.min_size
        or technology.max_size
        or technology.fixed_upkeep
        or technology.upkeep_per_size
        or technology.grant_share
    ):
        yield "A pipe is as long as its route, and is priced by the metre", "Give cost_per_size and cost_per_kw_m."
    if technology.kind == "wind" and (not technology.power_curve or technology.max_size is None):
        yield "A wind turbine needs its curve, and the most that the site can take", "Give power_curve and max_size."


def _of_duties(technology: Technology) -> Iterator[Fault]:
    if technology.min_running_h > 1 and not technology.min_load and "min_load" not in technology.model_fields_set:
        yield "Without a minimum load it can run at none for as long as it must", "Give min_load."
    if not technology.required:
        return
    if technology.kind == PIPE or technology.place == "site":
        yield (
            "A network's pipes and plant follow from who joins",
            "Require the substation, or limit a size in [hub.limits].",
        )
    elif technology.kind != "renovation" and not (technology.min_size or technology.sizes):
        yield "It is required, but could be of no size", "Give min_size."
    if isinstance(technology.required, tuple):
        if technology.place != "building":
            yield "It does not stand in a building", "Write required = true."
        elif barred := [it for it in technology.required if it not in (technology.buildings or technology.required)]:
            yield f"It is required in {some(barred)}, which may not buy it", "Add them to `buildings`."


def _of_limits(settings: HubSettings, names: list[str]) -> Iterator[Problem]:
    for limit in limits_of(settings):
        if limit.name not in names:
            yield Problem("", limit.key, "There is no such total", f"Use {_nearest(limit.name, names)}.")
        elif limit.name == "self_sufficiency" and not 0 <= limit.value <= 1:
            yield Problem("", limit.key, f"{limit.value:g} is no share", "Give it from 0 to 1, such as 0.4.")


def _of_place(name: str, technology: Technology) -> Iterator[Fault]:
    for key in ("buildings", "excluded_by", "excluded_in", "max_size_column"):
        if getattr(technology, key) is not None and technology.place != "building":
            yield "It does not stand in a building", f"Remove `{key}`."
    if technology.seasonal and (technology.kind != "store" or technology.place == "building"):
        yield "Only a store at the transformer or at a site can be seasonal", "Change `place`, or remove `seasonal`."
    if technology.kind in LONE_KINDS:
        if name != technology.kind:
            yield (
                f"There can be only one technology of kind {technology.kind}",
                f"Change [technologies.{technology.kind}] instead.",
            )
        if technology.place != LONE_KINDS[technology.kind]:
            yield f"Its place is the {LONE_KINDS[technology.kind]}", "Remove `place`."
    elif technology.place == "site":
        if technology.serves != (NETWORK,) or technology.kind in ("collector", "wind"):
            yield "Plant at a site makes or stores heat for the network", f'Write serves = ["{NETWORK}"].'
    elif NETWORK in technology.serves or technology.kind == "waste_heat":
        yield "It needs a site", 'Write place = "site". Buildings feed the network with heat_network.feed_in.'
    elif technology.place == "district" and (technology.kind == "collector" or set(technology.serves) & set(THERMAL)):
        yield "Only electricity reaches the buildings from the transformer", "Remove `place`."
    if (technology.input == NETWORK) != (name == SUBSTATION):
        yield "The substation, and nothing else, runs on the network's heat", 'Let other units run on "heat".'


def _of_carriers(name: str, technologies: Mapping[str, Technology], fuels: set[str]) -> Iterator[Fault]:
    technology = technologies[name]
    converters = [t for t in technologies.values() if t.available and t.kind in ("converter", "heat_pump")]
    made = {carrier for other in converters if other.place == technology.place for carrier in other.serves}
    used = {ELECTRICITY, NETWORK, *THERMAL} | {
        other.input for other in converters if other.place == technology.place
    } - fuels

    if name in {*RESERVED_NAMES, *used, *fuels} - set(USUAL_FUELS) or name.removeprefix(
        "kept_"
    ) in technologies.keys() - {name}:
        yield "The results use this name for something else", "Call the technology something else."
    if technology.kind in ("store", "collector", "wind", "waste_heat", MICROGRID) and technology.efficiency > 1:
        yield "Its efficiency is above 1", "Give it as a share, such as 0.9."
    if technology.grant_cap is not None and not technology.grant_share:
        yield "grant_cap limits a grant of nothing", "Give grant_share too. For a fixed sum, make it 1."
    if technology.kind in LONE_KINDS:
        return
    if not technology.serves or len(set(technology.serves)) < len(technology.serves):
        yield "`serves` must name at least one carrier, and each once", 'Write, say, serves = ["heat"].'
    for carrier in set(technology.serves) - used:
        yield f"Nothing uses {carrier}", f"Switch on a unit that runs on it, or serve one of {', '.join(sorted(used))}."
    if technology.kind in ("converter", "heat_pump"):
        if technology.input not in {ELECTRICITY, NETWORK, *fuels, *made}:
            yield (
                f"Nothing supplies {technology.input}",
                f"Switch on a unit that makes it, or add [tariffs.fuels.{technology.input}].",
            )
        if technology.input in technology.serves or (
            technology.electric_efficiency and ELECTRICITY in (technology.input, *technology.serves)
        ):
            yield "It makes what it runs on, or makes electricity twice", "Change `input` or `serves`."
    if (
        technology.kind == "converter"
        and technology.electric_efficiency + technology.efficiency > 1.11
        and technology.input in {NETWORK, *fuels}
    ):
        yield "It gives more energy than its fuel holds", "Give efficiencies as shares, such as 0.9."
    possible = {"heat_pump": {NETWORK, *THERMAL}, "collector": {"heat", "hot_water"}, "wind": {ELECTRICITY}}
    if not set(technology.serves) <= possible.get(technology.kind, set(technology.serves)):
        yield f"A {technology.kind} cannot serve {', '.join(technology.serves)}", "Change `serves` or `kind`."
    if technology.kind == "store" and len(technology.serves) > 1:
        yield "A store holds one carrier", "Add a store for each."
    if technology.max_size is None and not set(technology.serves) <= {ELECTRICITY, NETWORK, *THERMAL}:
        yield "No demand limits its size", "Give max_size."


def _of_network(technologies: Mapping[str, Technology], network: HeatNetworkSettings) -> Iterator[Problem]:
    for name in (PIPE, SUBSTATION):
        if not technologies[name].available or technologies[name].max_size == 0:
            remedy = "Switch it on, or set heat_network.available = false."
            yield Problem("", f"technologies.{name}", "A heat network cannot do without it", remedy)
    plant = [name for name, technology in technologies.items() if technology.place == "site"]
    for name in HEATING_PLANT if network.cooling else ():
        if technologies[name].available or any(name in place.existing for place in network.sites.values()):
            yield Problem("", f"technologies.{name}", "It cannot serve a cooling network", "Use large_chiller.")
    taken = set(technologies)
    for site, place in network.sites.items():
        key = f"heat_network.sites.{site}"
        for name in place.technologies or ():
            if name not in plant:
                yield Problem(
                    "", f"{key}.technologies", f"{name} is no plant for a site", f"Use {_nearest(name, plant)}."
                )
            elif not technologies[name].available:
                remedy = f"Set technologies.{name}.available = true, or take it off this list."
                yield Problem("", f"{key}.technologies", f"{name} is switched off", remedy)
        for name in (name for name in place.existing if name not in plant):
            cause, remedy = f"{name} is no plant for a site", f"Use {_nearest(name, plant)}."
            yield Problem(network.existing_plant or "", f"{key}.existing", cause, remedy)
        listed = (*(plant if place.technologies is None else place.technologies), *place.existing)
        offered = [name for name in listed if name in plant]
        if place.waste_heat_kw and all(technologies[name].kind != "waste_heat" for name in offered):
            yield Problem("", f"{key}.technologies", "Nothing here takes up the waste heat", 'Add "waste_heat".')
        for name in sorted(taken & {f"{site}_{name}" for name in plant}):
            yield Problem("", key, f"The results would have two units called {name}", "Call the site something else.")
        taken |= {f"{site}_{name}" for name in plant}
