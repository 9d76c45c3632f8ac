"""Electricity at a meter: import, export by source, the peak charge, and trade over a microgrid."""

from collections.abc import Callable, Mapping

import numpy as np

from gis.core.types import Bools, Floats
from urbanhub.hub.carriers import ELECTRICITY, MICROGRID
from urbanhub.hub.formulation.symbols import Link, Var
from urbanhub.hub.formulation.units import Plant
from urbanhub.hub.lp.hourly_model import Expression

DETOUR_SHARE = 1e-3
"""Trade with the grid by way of the microgrid costs this share of the mean price more, so it is never preferred."""
OTHER = "other"
"""The source of all generation that has no export tariff of its own."""


def generation_by_source(plant: Plant) -> dict[str, Expression]:
    """Nothing, unless there are hours in which only generation may be sold."""
    sources: dict[str, Expression] = {}
    if _is_gross(plant) or _only_generation(plant).any():
        priced = plant.problem.export_prices()
        for name, kw in plant.generation.items():
            source = name if name in priced else OTHER
            sources[source] = sources.get(source, 0.0) + kw
    return sources


def add_exchange(
    plant: Plant, draw_kw: Floats, feed_kw: Floats, limit_kw: float, kinds: tuple[Var, Var] = (Var.IMPORT, Var.EXPORT)
) -> tuple[Expression, Expression]:
    """Import and export. Their bounds lie just out of reach, so that they never set a price."""
    imported = plant.model.flow(kinds[0](), np.minimum(np.maximum(draw_kw, 0) + 1, limit_kw))
    exported = plant.model.flow(kinds[1](), np.minimum(np.maximum(feed_kw, 0) + 1, limit_kw))
    return imported, exported


def add_own_meter(plant: Plant, demand_kw: Floats, peak_kw: float | None, *, trades: bool) -> float:
    """Closes the plant's electricity behind a meter. Returns the most that it can trade on the microgrid."""
    model, ones = plant.model, np.ones(plant.hours)
    least, most = model.range(plant.balances[ELECTRICITY])
    sent, most_traded_kw = _join_microgrid(plant, -least * ones) if trades else (0.0, 0.0)
    imported, exported = add_exchange(plant, -least * ones, most * ones, np.inf)
    # Σ supplied[t] − Σ taken[t] + import[t] − export[t] = 0, behind a building's own meter
    model.add_constraint("meter_balance", plant.balances[ELECTRICITY] + imported - exported == 0)

    generation = generation_by_source(plant)
    most_kw = {source: model.range(kw)[1] * ones for source, kw in generation.items()}
    offers = []

    def back(source: str, kw: Expression) -> None:
        if _is_gross(plant):
            # sold[t] = the source's generation[t], under gross metering
            model.add_constraint("all_generation_sold", kw == generation[source], of=source)
            return
        # on_offer[t] ≤ the source's generation[t]
        model.add_constraint("offer_of_generation", kw <= generation[source], of=source)
        offers.append(kw)

    add_meter(plant, imported, exported, demand_kw, peak_kw, most_kw, back)
    plant.balances[ELECTRICITY] = exported - imported
    if trades and offers:
        # sent[t] + Σ on_offer[t] ≤ Σ generation[t]
        model.add_constraint("generation_used_once", sent + sum(offers) <= sum(generation.values()))
    return most_traded_kw


def add_meter(
    plant: Plant,
    imported: Expression,
    exported: Expression,
    demand_kw: Floats,
    peak_kw: float | None,
    most_kw: Mapping[str, Floats],
    back: Callable[[str, Expression], None],
) -> None:
    """The bill, and never import and export at once.

    `most_kw` bounds each source's generation, and `back(source, kw)` asks for so much of it.
    """
    if _is_gross(plant):
        _sell_all(plant, imported, exported, peak_kw, most_kw, back)
        return
    plant.pay_grid(imported, exported)
    add_peak_charge(plant, imported, peak_kw)
    if _only_generation(plant).any():
        _sell_generation(plant, imported, exported, demand_kw, most_kw, back)
    else:
        plant.model.add_complementarity(imported, exported)


def add_microgrid(plant: Plant, most_kw: float) -> None:
    """One pool for the district (Karmellos 2019, equations 4.68 to 4.70), sized by the most that is sent into it."""
    model, technology = plant.model, plant.problem.technologies[MICROGRID]
    purchase = plant.purchase(MICROGRID, technology, most_kw)
    carried = model.flow(Var.OUTPUT(MICROGRID), purchase.limit)
    # output[t] ≤ size
    model.add_constraint("microgrid_capacity", carried <= purchase.size)
    model.add_to_link(Link.MICROGRID_IN(), -carried)
    model.add_to_link(Link.MICROGRID_OUT(), technology.efficiency * carried)
    model.in_master = True
    if plant.sizes is None:
        _pass_on_to_grid(plant, most_kw)


def _pass_on_to_grid(plant: Plant, most_kw: float) -> None:
    """Lets the pool trade its imbalance with the grid, where a building would do no worse by trading that itself.

    This changes no optimum. Without it, the decomposition could mix only proposals that match in every hour.
    """
    model, series, tariffs = plant.model, plant.series, plant.problem.tariffs
    plain = ~_only_generation(plant)
    bought = model.flow(Var.IMPORT(), most_kw * plain * (not tariffs.peak_charge))
    sold = model.flow(Var.EXPORT(), most_kw * plain)
    model.add_to_link(Link.MICROGRID_OUT(), bought)
    model.add_to_link(Link.MICROGRID_IN(), -sold)
    plant.supply("pool", ELECTRICITY, sold - bought)
    plant.pay_grid(bought, sold)
    plant.pay(DETOUR_SHARE * float(np.abs(series.import_price).mean()) * (bought + sold))


def _join_microgrid(plant: Plant, most_needed_kw: Floats) -> tuple[Expression, float]:
    """Only generation is sent, and the fee is paid on what is received. Returns what is sent, and a bound on trade."""
    model, generation = plant.model, sum(plant.generation.values())
    linked = plant.padded(np.ones(plant.series.hours))
    most_kw = linked * model.range(generation)[1]
    sent, received = model.flow(Var.SENT(), most_kw), model.flow(Var.RECEIVED(), linked * np.maximum(most_needed_kw, 0))
    # sent[t] ≤ Σ generation[t], where sent[t] · received[t] = 0
    model.add_constraint("only_generation_sent", sent <= generation)
    model.add_complementarity(received, sent)
    model.add_to_link(Link.MICROGRID_IN(), sent)
    model.add_to_link(Link.MICROGRID_OUT(), -received)
    plant.supply(MICROGRID, ELECTRICITY, received - sent)
    plant.pay(plant.problem.technologies[MICROGRID].upkeep_per_kwh * received)
    return sent, float(max(most_kw.max(), most_needed_kw.max()))


def add_peak_charge(plant: Plant, imported: Expression, peak_kw: float | None) -> None:
    """`peak_kw` is the peak that a replay starts from, and None where the whole year is in view."""
    model, charge = plant.model, plant.problem.tariffs.peak_charge
    if not charge:
        return
    most_kw = float(np.max(model.range(imported)[1]))
    if peak_kw is None:
        peak = model.sizing_variable(Var.PEAK(), most_kw)
        plant.pay(charge * peak)
    else:  # In the replay the peak is a ratchet, and each rise is paid for in full.
        peak, before = model.state(Var.PEAK(), max(most_kw, peak_kw), start=peak_kw)
        rise = model.flow(Var.PEAK_RISE(), most_kw)
        # peak[t] = peak[t−1] + peak_rise[t], in a replay
        model.add_constraint("peak_ratchet", peak == before + rise)
        plant.pay(charge * rise)
    # import[t] ≤ peak
    model.add_constraint("peak_import", model.series(plant.padded(np.ones(plant.series.hours))) * imported <= peak)


def _sell_all(
    plant: Plant,
    imported: Expression,
    exported: Expression,
    peak_kw: float | None,
    most_kw: Mapping[str, Floats],
    back: Callable[[str, Expression], None],
) -> None:
    """Gross metering. A store lies on the side of use, so it can lower what is bought, and sells nothing."""
    model, prices, sold = plant.model, plant.problem.export_prices(), 0.0
    for source, kw in most_kw.items():
        sale = model.flow(Var.SOLD(source), kw + (kw > 0))  # Out of reach, as in `add_exchange`.
        back(source, sale)
        sold += sale
        if source in prices:
            plant.pay(model.series(plant.padded(plant.series.export_price - prices[source])) * sale)
    bought = model.flow(Var.BOUGHT(), model.range(imported + sold)[1])
    # bought[t] = import[t] − export[t] + Σ sold[t]
    model.add_constraint("all_use_bought", bought == imported - exported + sold)
    model.add_complementarity(imported, exported)
    plant.pay_grid(bought, sold)
    add_peak_charge(plant, bought, peak_kw)


def _sell_generation(
    plant: Plant,
    imported: Expression,
    exported: Expression,
    demand_kw: Floats,
    most_kw: Mapping[str, Floats],
    back: Callable[[str, Expression], None],
) -> None:
    """Export is made up of generation, each source at its own price.

    Where a source pays more than import costs, a meter that is `selling` imports nothing and first covers the
    appliances' demand D, so export <= generation − D. The rows below are the convex hull of selling and not selling,
    which keeps the relaxed model close to the true one.
    """
    model, prices = plant.model, plant.problem.export_prices()
    limited, premium = _only_generation(plant), _premium(plant, most_kw)
    selling = model.flow(Var.SELLING(), premium.astype(float))
    most_import_kw = premium * model.range(imported)[1]
    # import[t] ≤ M · (1 − selling[t]), in hours with a premium
    model.add_constraint(
        "no_import_while_selling", model.series(premium) * imported <= model.series(most_import_kw) * (1 - selling)
    )

    if plant.chilling and plant.sizes is None:
        # The bound above is far off, so a sliver of the hour would do to import all that the chillers take.
        sure_kw = premium * (demand_kw + np.max([kw for _, kw in plant.chilling], axis=0))
        other = model.taken(plant.balances[ELECTRICITY]) - sum(kw for kw, _ in plant.chilling)
        # import[t] ≤ (D[t] + the most that cooling takes) · (1 − selling[t]) + all other use[t], at a premium
        model.add_valid_inequality(
            "cooling_while_selling", model.series(premium) * imported <= model.series(sure_kw) * (1 - selling) + other
        )

    # One pair for both rules. With two, a search could stop the import by one and the export by the other.
    demanded = model.series(premium * np.maximum(demand_kw, 1e-3)) * (1 - selling) + imported
    buying = model.flow(Var.BUYING(), model.range(demanded)[1])
    # buying[t] = D[t] · (1 − selling[t]) + import[t], where buying[t] · export[t] = 0
    model.add_constraint("buying", buying == demanded)
    model.add_complementarity(buying, exported)

    offers, sales = [], []
    for source, kw in most_kw.items():
        offers.append(model.flow(Var.ON_OFFER(source), limited * kw))
        back(source, offers[-1])
        # on_offer[t] ≤ M · selling[t], in hours with a premium
        model.add_constraint(
            "offer_while_selling", model.series(premium) * offers[-1] <= model.series(kw) * selling, of=source
        )
        if prices:
            sales.append(model.flow(Var.SOLD(source), limited * kw))
            # sold[t] ≤ on_offer[t]
            model.add_constraint("sold_of_offer", sales[-1] <= offers[-1], of=source)
        if source in prices:
            plant.pay(model.series(plant.padded(plant.series.export_price - prices[source])) * sales[-1])
    # export[t] + D[t] · selling[t] ≤ Σ on_offer[t]
    model.add_constraint(
        "export_of_surplus", model.series(limited) * exported + model.series(demand_kw) * selling <= sum(offers)
    )
    if prices:
        # export[t] = Σ sold[t]
        model.add_constraint("export_by_source", model.series(limited) * exported == sum(sales))


def _is_gross(plant: Plant) -> bool:
    return plant.problem.tariffs.metering == "gross"


def _only_generation(plant: Plant) -> Bools:
    """The hours in which nothing but generation may be sold."""
    series, by_source = plant.series, bool(plant.problem.tariffs.export_by_source)
    return plant.padded((series.export_price > series.import_price) | by_source) > 0


def _premium(plant: Plant, most_kw: Mapping[str, Floats]) -> Bools:
    """The hours in which some source that can run pays more than import costs."""
    series, prices = plant.series, plant.problem.export_prices()
    premium = np.zeros(plant.hours, bool)
    for source, kw in most_kw.items():
        premium |= plant.padded(prices.get(source, series.export_price) > series.import_price) * kw > 0
    return premium
