"""Which columns of a file hold what, by the project's word, by the file's registers or by their usual names."""

import difflib
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import pandas as pd

from gis.core.errors import Problem, Problems
from gis.registers.decode import columns_named
from gis.registers.profile import Profile, Role
from gis.settings import Columns
from gis.vector.columns import USUAL_NAMES, candidates, plain, suits

Found = dict[str, list[str]]
"""For each role, its columns. Each fills in the rows that those before it leave empty."""
LENGTHS = (
    "height", "min_height", "ground", "roof", "eaves", "ridge", "roof_height", "ridge_elevation", "eaves_elevation",
    "median_elevation",
)  # fmt: skip


def find_columns(table: pd.DataFrame, named: Columns, profiles: Sequence[Profile], path: Path | str) -> Found:
    """The column that the user names or that has the role's own name, then the registers'; else one of a usual name."""
    found, problems = {}, Problems()
    for role in get_args(Role):
        wanted = getattr(named, role, None)
        chosen = [wanted] if wanted in table else [c for c in table if wanted and plain(c) == plain(wanted)]
        if not chosen and wanted not in (None, role):
            near = difflib.get_close_matches(str(wanted), list(table.columns), 1)
            remedy = f"Did you mean {near[0]!r}?" if near else f"Choose one of: {', '.join(table.columns) or 'none'}."
            problems.append(Problem(path, f"site.columns.{role}", f"there is no column {wanted!r}", remedy))
        usual = [c for c in candidates(table, USUAL_NAMES.get(role, ""), role in LENGTHS) if suits(role, table[c])]
        own = [column for column in usual if plain(column) in (plain(role), plain(f"{role}_m"))]
        registered = [c for c in registers_columns(table, profiles, role) if role == "id" or suits(role, table[c])]
        if role in LENGTHS:  # a `height` that the user has named as the roof's elevation is no height
            taken = [plain(getattr(named, other, None)) for other in LENGTHS if other != role]
            usual, own, registered = ([c for c in each if plain(c) not in taken] for each in (usual, own, registered))
        if columns := list(dict.fromkeys((chosen or own)[:1] + registered)) or usual[:1]:
            found[role] = [str(column) for column in (columns[:1] if role == "id" else columns)]
    problems.raise_any()
    return found


def registers_columns(table: pd.DataFrame, profiles: Sequence[Profile], role: Role) -> list[str]:
    return columns_named(table, [name for profile in profiles for name in profile.columns.get(role, ())])
