"""The indicators of Middelhauve (2022), Table 1.2, for one building or for the district at its transformer.

The numbers in brackets are its equations. An indicator that has no meaning for a design is None.
"""

import numpy as np
from scipy.optimize import brentq

from gis.core.types import Floats
from urbanhub.demand.result import district_kw
from urbanhub.hub.carriers import ELECTRICITY, NETWORK, THERMAL, VEHICLES
from urbanhub.hub.dispatch.accounts import Account, billed_kw, export_revenue, supplied
from urbanhub.hub.inputs.catalogue import annuity
from urbanhub.hub.inputs.performance import KELVIN, ROOM_C
from urbanhub.hub.inputs.problem import HubProblem
from urbanhub.hub.lp.hourly_model import Flows

Indicators = dict[str, float | None]

COOLED_ROOM_C = 26.0
SUN_K = 6000.0
FUEL_EXERGY = 1.04
"""Methane's chemical exergy over its lower heating value, taken for every fuel."""
HIGHEST_RETURN = 10.0


def indicators(
    problem: HubProblem, flows: Flows, account: Account, today: Account, solar_m2: float, air_c: Floats
) -> Indicators:
    """The technical, security, economic and carbon indicators of one year (Middelhauve 2022, Table 1.2).

    The levelised cost of electricity (LCOE) has the key `electricity_cost_per_kwh`, and the NPV `net_present_value`.

    Parameters
    ----------
    problem
        For the hourly prices and carbon, the technologies and the interest rate.
    flows
        Hourly kW by `("unit", "carrier")`, positive into the carrier: of one building, or summed over the district.
    account, today
        The yearly cost and carbon of the design, and of today's system.
    solar_m2
        The area of modules and collectors, in m².
    air_c
        (hours,): the outdoor air in °C, which is the reference state of exergy.

    Returns
    -------
    Indicators
        By name. Money and carbon are per year, but for the NPV and the ratios. Shares are fractions, not per cent.
    """
    year = _Year(problem, flows)
    return (
        _technical(year, solar_m2, air_c)
        | _security(year)
        | _economic(year, account, today)
        | _carbon(year, account, today)
    )


def reimported(fed_kw: Floats, export_kw: Floats) -> Indicators:
    """[5.5] The share of what buildings feed in, (buildings, hours), that does not leave as the district's export.

    In an hour in which units at the transformer export too, the buildings' electricity is taken to leave first.
    """
    total_kw = district_kw(fed_kw)
    return {"neighbour_reimport_share": _ratio(np.maximum(total_kw - export_kw, 0).sum(), total_kw.sum())}


class _Year:
    """The hourly sums that the indicators are made of, in kW."""

    def __init__(self, problem: HubProblem, flows: Flows) -> None:
        self.problem, self.flows, self.hours = problem, flows, problem.series.hours
        net = -supplied(flows, ELECTRICITY, self.hours)
        self.imported, self.exported = np.maximum(net, 0), np.maximum(-net, 0)
        self.appliances = -self.flow("electricity", ELECTRICITY)
        self.pv, self.curtailed = self.flow("pv", ELECTRICITY), self.flow("pv", "curtailed")
        self.wind = self.of_kind("wind", ELECTRICITY, sign=1)
        burners = [name for name, technology in problem.technologies.items() if technology.input in problem.fuels.index]
        self.generated = sum((np.maximum(self.flow(name, ELECTRICITY), 0) for name in burners), self.pv + self.wind)
        self.heat_kwh = float(self.of_kind("waste_heat", NETWORK, sign=1).sum())
        self.heat_kwh -= float(supplied(flows, NETWORK, self.hours).sum())
        """Waste heat, and for a building what it draws from a network."""
        self.solar_heat = self.of_kind("collector", *THERMAL, sign=1)
        self.fuel_kwh = np.array([-supplied(flows, fuel, self.hours).sum() for fuel in problem.fuels.index])
        self.kept_kwh = max(float(self.generated.sum() - self.exported.sum()), 0.0)
        """Generated and not exported."""

    def flow(self, name: str, carrier: str) -> Floats:
        return np.zeros(self.hours) + self.flows.get((name, carrier), 0.0)

    def of_kind(self, kind: str, *carriers: str, sign: int) -> Floats:
        """What units of a kind give to these carriers, or with a sign of −1 what they take."""
        names = [name for name, technology in self.problem.technologies.items() if technology.kind == kind]
        each = (np.maximum(sign * self.flow(name, carrier), 0) for name in names for carrier in carriers)
        return sum(each, np.zeros(self.hours))


def _ratio(above: float, below: float) -> float | None:
    return float(above / below) if below > 1e-3 else None


def _technical(year: _Year, solar_m2: float, air_c: Floats) -> Indicators:
    """[1.21 to 1.25], with cooling and charging as further services."""
    heating = -year.flow("heating", "heat") - year.flow("renovation", "heat") - year.flow("thermal_mass", "heat")
    hot_water, cooling = (
        -year.flow("hot_water", "hot_water"),
        -year.flow("cooling", "cold") - year.flow("renovation", "cold"),
    )
    air_k, water_k = air_c + KELVIN, year.problem.settings.hot_water_c + KELVIN
    electricity = year.appliances - year.flow(VEHICLES, ELECTRICITY)
    services = (electricity + heating + hot_water + cooling).sum()
    exergy = electricity.sum() + heating @ np.maximum(1 - air_k / (ROOM_C + KELVIN), 0)
    exergy += hot_water @ np.maximum(1 - air_k / water_k, 0) + cooling @ np.maximum(
        air_k / (COOLED_ROOM_C + KELVIN) - 1, 0
    )

    # Wind counts as the electricity that it gives, like the grid.
    grid, fuel = (year.imported - year.exported + year.wind).sum(), year.fuel_kwh.sum()
    heat_exergy = year.heat_kwh * float(np.maximum(1 - air_k / water_k, 0).mean())
    sun = solar_m2 * year.problem.series.ghi_w_m2 / 1000
    sun_exergy = sun @ (1 - 4 / 3 * air_k / SUN_K + (air_k / SUN_K) ** 4 / 3)
    harvest_exergy = year.pv.sum() + year.solar_heat @ np.maximum(1 - air_k / water_k, 0)
    drive = year.of_kind("heat_pump", ELECTRICITY, *THERMAL, *year.problem.fuels.index, sign=-1)
    return {
        "cop": _ratio(year.of_kind("heat_pump", *THERMAL, NETWORK, sign=1).sum(), drive.sum()),
        "energy_efficiency": _ratio(services, grid + fuel + year.heat_kwh + year.pv.sum() + year.solar_heat.sum()),
        "exergy_efficiency": _ratio(exergy, grid + FUEL_EXERGY * fuel + heat_exergy + harvest_exergy),
        "energy_efficiency_with_pv": _ratio(services, grid + fuel + year.heat_kwh + sun.sum()),
        "exergy_efficiency_with_pv": _ratio(exergy, grid + FUEL_EXERGY * fuel + heat_exergy + sun_exergy),
    }


def _security(year: _Year) -> Indicators:
    """[1.26 to 1.30]"""

    def multiple(kw: Floats) -> float | None:
        days = kw.reshape(-1, 24)
        days = days[days.max(axis=1) > 1e-3]
        return float((days.max(axis=1) / days.mean(axis=1)).max()) if len(days) else None

    return {
        "grid_multiple_import": multiple(year.imported),
        "grid_multiple_export": multiple(year.exported),
        "grid_usage_import": _ratio(year.imported.max(), year.appliances.max()),
        "grid_usage_export": _ratio(year.exported.max(), year.appliances.max()),
        "pv_curtailment": _ratio(max(year.curtailed.sum(), 0), (year.pv + year.curtailed).sum()),
        "self_consumption": _ratio(year.kept_kwh, year.generated.sum()),
        "self_sufficiency": _ratio(year.kept_kwh, year.kept_kwh + year.imported.sum()),
    }


def _electrical(account: Account, *kinds: str) -> Account:
    """The PV, and with "store" the batteries."""
    units = (
        unit for unit in account.units if unit.technology.kind in kinds and set(unit.technology.serves) <= {ELECTRICITY}
    )
    return Account(tuple(units), 0.0, 0.0)


def _economic(year: _Year, account: Account, today: Account) -> Indicators:
    """[1.15 to 1.17, 1.31 to 1.36], with each hour at its own prices. Today's system has its renewal counted."""
    series, settings = year.problem.series, year.problem.settings
    rate, over_horizon = settings.interest_rate, annuity(settings.interest_rate, settings.horizon_years)
    replacement = sum(max(unit.capex(rate) - unit.investment * over_horizon, 0) for unit in account.units)
    bought_kw, sold_kw = billed_kw(year.problem, year.flows)
    bought, sold = float(bought_kw @ series.import_price), export_revenue(year.problem, year.flows)
    revenues = float((year.generated - sold_kw) @ series.import_price + sold)
    pv_revenues = revenues * year.pv.sum() / max(year.generated.sum(), 1e-9)
    electrical_capex = _electrical(account, "pv", "store").capex(rate)

    def saving(at_rate: float) -> float:
        return today.cost(at_rate) - account.cost(at_rate)

    return {
        "capex": account.capex(rate),
        "opex": account.opex,
        "cost": account.cost(rate),
        "annual_investment": account.capex(rate) - replacement,
        "annual_replacement": replacement,
        "annual_revenues": revenues,
        "cost_per_avoided_kg": _ratio(-saving(rate), today.carbon_kg - account.carbon_kg),
        "internal_rate_of_return": brentq(saving, 0, HIGHEST_RETURN)
        if saving(0) > 0 > saving(HIGHEST_RETURN)
        else None,
        "net_pv_cost_per_kwh": _ratio(electrical_capex - pv_revenues, year.pv.sum()),
        # The levelised cost of electricity (LCOE).
        "electricity_cost_per_kwh": _ratio(electrical_capex + bought - sold, year.kept_kwh + year.imported.sum()),
        "net_present_value": saving(rate) / over_horizon,
    }


def _carbon(year: _Year, account: Account, today: Account) -> Indicators:
    """[1.18 to 1.20, 1.37 to 1.40]"""
    problem = year.problem
    avoided_kg = float(year.pv @ problem.series.grid_carbon_kg_kwh)

    def payback(*kinds: str) -> float | None:
        units = _electrical(account, *kinds).units
        return _ratio(sum(unit.embodied_kg for unit in units), avoided_kg) if units else None

    harvest = year.kept_kwh * (year.pv + year.wind).sum() / max(year.generated.sum(), 1e-9) + year.solar_heat.sum()
    fuel_kwh = np.maximum(year.fuel_kwh, 0)  # Heat that is sold is no supply.
    bought = year.imported.sum() * problem.tariffs.grid_renewable_share + fuel_kwh @ problem.fuels["renewable_share"]
    return {
        "carbon_kg": account.carbon_kg,
        "operation_carbon_kg": account.operation_kg,
        "embodied_carbon_kg": account.embodied_kg,
        "avoided_carbon_kg": today.carbon_kg - account.carbon_kg,
        "pv_carbon_payback_years": payback("pv"),
        "pv_battery_carbon_payback_years": payback("pv", "store"),
        "pv_penetration": _ratio((year.pv + year.curtailed).sum(), year.kept_kwh + year.imported.sum()),
        "renewable_share": _ratio(harvest + bought, harvest + year.imported.sum() + fuel_kwh.sum()),
    }
