"""`urbanhub check`: what the inputs hold, and what had to be repaired or assumed, by its effect on the answer."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd
from pyproj import CRS

from gis.buildings.impute import guessed_shares
from gis.core.assumptions import Ledger
from gis.core.errors import LARGE, InputError, Note, Problems
from gis.site import Site
from urbanhub.demand.stage import screen_readings
from urbanhub.project.schema import Project, vary
from urbanhub.runtime.runner import running
from urbanhub.stages.inputs import Inputs, read_inputs

MANY_BUILDINGS = 200
TIERS = {"Likely to change the answer": 0.1, "May matter": 0.01, "Of little effect": 0.0}
"""The headings of the findings, and the least effect on the whole site for each."""
_LARGE = "So many buildings are slow to design as one hub. Study a part with site.area, or set town.buildings_per_hub."


def checked(project: Project) -> list[str]:
    """Lines for the user. Raises `InputError` with the problems of the base, or else those of its scenarios."""
    with running(None, 1, None) as runner:
        inputs = read_inputs(project, runner)
        on_readings, problems = _on_readings(inputs, project), Problems()
        for name, changes in project.scenarios.items():
            try:
                scenario = vary(project, changes, name)
                _on_readings(read_inputs(scenario, runner), scenario)
            except InputError as error:
                problems += [
                    replace(problem, place=f"scenario {name}: {problem.place}".rstrip(": "))
                    for problem in error.problems
                ]
        problems.raise_any()

    site, weather, studied = inputs.site, inputs.weather, inputs.site.studied
    uses = ", ".join(f"{count:,} {use}" for use, count in studied["use"].value_counts().items())
    sizes = [len(rows) for rows in inputs.hubs.values()]
    notes = [*inputs.notes, *inputs.rates.notes, *inputs.measured.notes, *on_readings, *_undated(site, project)]
    findings = ranked([*notes, *inputs.hub_notes], site)
    shares = guessed_shares(studied)
    guessed = (
        f"height for {shares['height']:.0%} of the floor area, use for {shares['use']:.0%}, age for {shares['age']:.0%}"
    )
    return [
        f"Site       {site.latitude_deg:.4f}, {site.longitude_deg:.4f}; results in {CRS(site.crs).name}",
        f"Buildings  {len(studied):,} studied, with {studied['floor_area_m2'].sum():,.0f} m² of floor; "
        f"{len(site.buildings) - len(studied):,} only cast shade",
        f"Uses       {uses or 'none'}",
        f"Built      {_years(studied['year'], project.demand.default_year)}",
        *([f"Guessed    {guessed}"] if len(studied) else []),
        *([f"Hubs       {len(sizes):,}, of {min(sizes):,} to {max(sizes):,} buildings"] if sizes else []),
        *([f"Lines      {_lines(inputs.lines.edges)}"] if inputs.lines else []),
        f"Weather    {weather.name}: {weather.ghi_w_m2.sum() / 1000:,.0f} kWh/m² a year, "
        f"{weather.air_c.mean():.1f} °C; local time is UTC{weather.utc_offset_h:+g}",
        *(
            line
            for title, found in findings.items()
            if found
            for line in ["", title, *(f"  - {text}" for text in found)]
        ),
        *(["", _LARGE] if len(studied) > MANY_BUILDINGS and not sizes else []),
        "",
        _verdict(findings),
    ]


def ranked(notes: Iterable[Note], site: Site) -> dict[str, list[str]]:
    """A line for each kind of finding, under its heading, the weightiest first.

    A finding weighs its note's `effect` times the share of the studied floor area that it concerns. A building that was
    set aside counts as one of the mean size.
    """
    studied = site.studied.set_index("id")["floor_area_m2"]
    share = dict.fromkeys(site.set_aside, 1 / max(len(studied), 1)) | (studied / studied.sum()).to_dict()
    weighed, shading, routine = {}, [], []
    for note in _one_of_each_kind(notes):
        own = () if note.context else tuple(name for name in note.ids if name in share)
        others = note.ids if note.context else tuple(name for name in note.ids if name not in share)
        if note.routine:
            routine.append(str(note))
        elif others or note.context:
            shading.append(replace(note, ids=others))
        if not (note.routine or note.context) and (own or not note.ids):
            part = min(sum(share[name] for name in set(own)), 1.0) if own else 1.0
            extent = f"{part:.0%} of the floor area: " if set(own) & set(studied.index) and part >= 0.005 else ""
            weighed[f"{extent}{replace(note, ids=own)}"] = note.effect * part
    findings: dict[str, list[str]] = {title: [] for title in TIERS}
    for text in sorted(weighed, key=lambda text: -weighed[text]):
        findings[next(title for title, least in TIERS.items() if weighed[text] >= least)].append(text)
    shading.sort(key=lambda note: -note.effect * len(note.ids))
    return findings | {"Buildings that only cast shade": list(map(str, shading)), "How the files were read": routine}


def _one_of_each_kind(notes: Iterable[Note]) -> tuple[Note, ...]:
    ledger = Ledger()
    ledger.add(dict.fromkeys(notes))
    return ledger.notes


def _on_readings(inputs: Inputs, project: Project) -> list[Note]:
    """A note that names groups has them in its text, or they would be ranked as buildings that only cast shade."""
    buildings = set(inputs.site.studied["id"])
    return [
        note if buildings.issuperset(note.ids) else replace(note, text=str(note), ids=())
        for note in screen_readings(inputs.site, inputs.weather, project.demand, inputs.measured)
    ]


def _undated(site: Site, project: Project) -> list[Note]:
    studied = site.studied
    ids = tuple(studied["id"][studied["year"].isna() & (studied["use"] != "unheated")])
    text = (
        f"No year of construction, so {project.demand.default_year}; set site.columns.year, or join it by site.tables"
    )
    return [Note(text, ids, effect=LARGE)] if ids else []


def _verdict(findings: dict[str, list[str]]) -> str:
    grave, notable, _ = (len(findings[title]) for title in TIERS)
    if grave:
        count = "1 finding is" if grave == 1 else f"{grave} findings are"
        return (
            f"The project will run, but {count} likely to change the answer. Mend the first list before you rely on it."
        )
    if notable:
        return f"The project will run. Nothing grave was found; {notable} of the assumptions may matter."
    return "No problems found."


def _years(years: pd.Series, default: int) -> str:
    known, unknown = years.dropna(), years.isna().sum()
    parts = [" to ".join(f"{year:.0f}" for year in sorted({known.min(), known.max()}))] if len(known) else []
    parts += [f"{unknown:,} with no year, taken as {default} (demand.default_year)"] if unknown else []
    return "; ".join(parts) or "none"


def _lines(edges: pd.DataFrame) -> str:
    stand = edges["existing_kw"] > 0
    kinds = {"stand": edges[stand], "may be laid": edges[~stand]}
    return "; ".join(f"{len(own):,} {verb}, of {own['length_m'].sum():,.0f} m" for verb, own in kinds.items())
