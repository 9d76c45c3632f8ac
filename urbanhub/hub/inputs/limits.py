"""The project's [hub.limits], each as a cap on a weighted sum of the district's totals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from urbanhub.hub.carriers import SOLD_HEAT
from urbanhub.hub.settings import HubSettings

PLAIN_TOTALS = ("cost", "capex", "opex", "investment", "carbon_kg", "import_kwh", "export_kwh", "exchange_kwh")
SHARES = {
    "self_sufficiency": (
        {"generated_kwh": 1.0, "export_kwh": -1.0},
        {"generated_kwh": 1.0, "export_kwh": -1.0, "import_kwh": 1.0},
    ),
    "reimport_share": ({"import_kwh": 1.0}, {"export_kwh": 1.0}),
}
"""Each as its numerator and its denominator. The second is the round trip that the grid needs, as a store, to make the
district self-sufficient (Middelhauve 2022, section 5.3.2)."""


@dataclass(frozen=True)
class Limit:
    """Σ weight · total ≤ cap"""

    name: str
    side: str
    """`min` or `max`."""
    value: float
    """As the project gives it."""

    @property
    def key(self) -> str:
        return f"hub.limits.{self.name}.{self.side}"

    @property
    def weights(self) -> dict[str, float]:
        above, below = SHARES.get(self.name, ({self.name: 1.0}, {}))
        return {name: self._sign * (above.get(name, 0.0) - self.value * below.get(name, 0.0)) for name in above | below}

    @property
    def cap(self) -> float:
        return 0.0 if self.name in SHARES else self._sign * self.value

    def reached(self, totals: Mapping[str, float]) -> float:
        """What is limited, from these totals."""
        above, below = SHARES.get(self.name, ({self.name: 1.0}, None))
        return _sum(above, totals) / (1.0 if below is None else max(_sum(below, totals), 1e-9))

    def excess(self, totals: Mapping[str, float]) -> float:
        """How far they pass the limit."""
        return self._sign * (self.reached(totals) - self.value)

    @property
    def _sign(self) -> float:
        return 1.0 if self.side == "max" else -1.0


def limits_of(settings: HubSettings) -> list[Limit]:
    return [
        Limit(name, side, value)
        for name, given in settings.limits.items()
        for side, value in (("min", given.min), ("max", given.max))
        if value is not None
    ]


def grid_multiples(settings: HubSettings) -> dict[str, float]:
    """Those that are limited, by side: `import` or `export`."""
    given = {"import": settings.grid_multiple_import, "export": settings.grid_multiple_export}
    return {side: multiple for side, multiple in given.items() if multiple is not None}


def limit_names(fuels: Iterable[str], technologies: Iterable[str]) -> list[str]:
    return [*PLAIN_TOTALS, *SHARES, *map(fuel_total, fuels), *map(size_total, technologies)]


def fuel_total(fuel: str) -> str:
    return f"{fuel}_kwh"


def fuel_sign(fuel: str) -> float:
    """Turns what units give to a fuel into the amount that is told: what they take, or the heat that they sell."""
    return 1.0 if fuel == SOLD_HEAT else -1.0


def size_total(technology: str) -> str:
    return f"{technology}_size"


def _sum(weights: Mapping[str, float], totals: Mapping[str, float]) -> float:
    return sum(weight * totals.get(name, 0.0) for name, weight in weights.items())
