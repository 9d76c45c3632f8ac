"""The technologies on offer: a named catalogue under the project's overrides, and what buying one costs."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from gis.core.errors import InputError
from urbanhub.hub.carriers import BOUGHT_HEAT, EMITTERS, HEATING_PLANT, NETWORK, PIPE, REINFORCEMENT
from urbanhub.hub.inputs.validation import faults
from urbanhub.hub.settings import HeatNetworkSettings, HubSettings, Tariffs, Technology

NO_NETWORK = HeatNetworkSettings()
HEATING_SYSTEMS = ("oil_boiler", "wood_boiler", "district_heating", "ground_heat_pump")
"""Those that a building's columns may name, and that a catalogue may lack."""
PROVENANCE = ("price_source", "price_year", "vat")
DISPLACED = {
    "cost_per_size": ("pieces", "roof_cost_share", "cost_by_diameter", *PROVENANCE),
    "cost_per_kw_m": ("cost_by_diameter", *PROVENANCE),
    "cost_by_diameter": PROVENANCE,
    "loss_w_m": ("loss_by_diameter",),
    "fixed_cost": ("connection_cost", *PROVENANCE),
    "surcharge_per_size": ("surcharge_per_size_m",),
    "upkeep_share": ("fixed_upkeep", "upkeep_per_size"),
    **dict.fromkeys(("available", "buildings", "required"), ("renewal_only",)),
}
"""By key that a project gives: those of the catalogue that it removes."""
FLAT_PIPE = {"cost_by_diameter": (), "loss_by_diameter": (), "coincidence": 1.0, "price_source": "estimate"}
"""The pipe of the `estimates`."""
COSTS = ("fixed_cost", "cost_per_size", "fixed_upkeep", "upkeep_per_size", "fixed_carbon_kg", "carbon_kg_per_size")


def catalogue(
    settings: HubSettings,
    tariffs: Tariffs,
    overrides: Mapping[str, Technology],
    network: HeatNetworkSettings = NO_NETWORK,
) -> dict[str, Technology]:
    """Every technology by name, those that are switched off included. Raises InputError if any makes no sense.

    Each site's plant is there once more under its own name, marked as not available: only `site_units` offers it.
    """
    known = _known(settings.catalogue)
    if network.cooling:
        chilled = _shipped("technologies_cooling") | {name: {"available": False} for name in HEATING_PLANT}
        known |= {name: known.get(name, {}) | keys for name, keys in chilled.items()}
    given = {name: override.model_dump() for name, override in overrides.items()}
    if settings.catalogue == "default":
        known |= _continued_estimates(known, given)
    merged = {name: Technology(**_overridden(known.get(name, {}), given.get(name, {}))) for name in known | given}
    if not network.is_on:
        merged = {
            name: _off(technology) if _needs_network(technology) else technology for name, technology in merged.items()
        }
    if problems := list(faults(merged, set(known), settings, tariffs, network)):
        raise InputError(*problems)
    for site, units in site_units(merged, network).items():
        merged |= {name: _off(merged[kind]) for name, kind in units.items()}
        existing = network.sites[site].existing
        merged |= {existing_unit(site, kind): _spare(merged[kind], size) for kind, size in existing.items()}
    return merged


def site_units(technologies: Mapping[str, Technology], network: HeatNetworkSettings) -> dict[str, dict[str, str]]:
    """By site: the name of each unit that may stand there, and that of its technology."""
    offered = [
        name
        for name, technology in technologies.items()
        if technology.place == "site" and technology.available and technology.max_size != 0
    ]
    return {
        site: {f"{site}_{name}": name for name in offered if place.technologies is None or name in place.technologies}
        | {existing_unit(site, kind): kind for kind in place.existing}
        for site, place in network.sites.items()
    }


def existing_unit(site: str, technology: str) -> str:
    return f"{site}_existing_{technology}"


def _spare(technology: Technology, size: float) -> Technology:
    """The spare part of a unit that stands, and that is kept up and renewed for others anyway."""
    whole = {"min_size": size, "max_size": size, "sizes": (), "pieces": (), "min_load": 0.0, "min_running_h": 1}
    return _off(technology).model_copy(update=dict.fromkeys(COSTS, 0.0) | whole)


def _known(name: str) -> dict[str, dict[str, Any]]:
    """A catalogue's keys by technology. Each has all that can stand in a building today, if only to renew it."""
    level = {"default": "european", "middelhauve": "swiss"}.get(name, name)
    prices = _shipped("prices_european") | _shipped(f"prices_{level}")
    known = {unit: keys | prices[unit] for unit, keys in _shipped("technologies_default").items()}
    if name == "middelhauve":
        source = {"price_source": "Middelhauve (2022)"}
        own = {unit: source | keys for unit, keys in _shipped("technologies_middelhauve").items()}
        known = own | {unit: known[unit] | {"renewal_only": True} for unit in HEATING_SYSTEMS if unit not in own}
    known |= _shipped("technologies_district")
    return known | {PIPE: known[PIPE] | FLAT_PIPE} if name == "estimates" else known


def _continued_estimates(known: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Format 1 had the estimates as its default. Pieces too dear to continue the present price continue those."""
    return {
        name: keys
        for name, keys in _known("estimates").items()
        if "cost_per_size" not in (own := given.get(name, {}))
        and any(piece["cost_per_size"] > known[name].get("cost_per_size", 0) for piece in own.get("pieces", ()))
    }


def _shipped(name: str) -> dict[str, Any]:
    return tomllib.loads(files("urbanhub").joinpath("data", f"{name}.toml").read_text(encoding="utf-8"))


def _overridden(known: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The catalogue's keys under the project's, less those that would work against what the project means."""
    is_newer = known.get("kind") in (*EMITTERS, REINFORCEMENT) or known.get("input") == BOUGHT_HEAT
    if "serves" in given and (known.get("renewal_only") or is_newer):
        known = {}  # The project's own unit.
    dropped = {key for cause in given for key in DISPLACED.get(cause, ())}
    source = {"price_source": "the project"} if "price_source" in dropped or not known else {}
    return {key: value for key, value in known.items() if key not in dropped} | source | given


def _needs_network(technology: Technology) -> bool:
    return technology.place == "site" or technology.kind == PIPE or technology.input == NETWORK


def _off(technology: Technology) -> Technology:
    return technology.model_copy(update={"available": False})


def annuity(rate: float, years: float) -> float:
    """The yearly payment that repays 1 with interest: i(1+i)ⁿ / ((1+i)ⁿ − 1)."""
    return float(rate / (1 - (1 + rate) ** -years)) if rate > 1e-9 else 1 / years


def cost_lines(technology: Technology, up_to_size: float) -> list[tuple[float, float]]:
    """Investment as (fixed, per size) lines, one per piece. Prices fall with size, so the cost is their minimum."""
    lines = [(technology.fixed_cost, technology.cost_per_size)]
    for piece in technology.pieces:
        fixed, per_size = lines[-1]
        if piece.above_size < up_to_size:
            lines.append((fixed + (per_size - piece.cost_per_size) * piece.above_size, piece.cost_per_size))
    return lines


def investment(technology: Technology, size: float) -> float:
    """What a unit of this size costs to buy, without surcharges."""
    return min(fixed + per_size * size for fixed, per_size in cost_lines(technology, size)) if size > 0 else 0.0


def smallest_size(technology: Technology) -> float:
    return min(technology.sizes, default=technology.min_size)


def grant(technology: Technology, price: float) -> float:
    """What is paid towards a new unit of this price."""
    share = technology.grant_share * price
    return share if technology.grant_cap is None else min(share, technology.grant_cap)


def size_unit(technology: Technology) -> str:
    by_area = dict.fromkeys(("collector", "renovation", *EMITTERS), "m2")
    return {"store": "kWh", "pv": "kWp", PIPE: "m", **by_area}.get(technology.kind, "kW")
