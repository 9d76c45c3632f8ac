"""How a town's hubs were designed, in words."""

from urbanhub.report.words import percent
from urbanhub.results.result import Result


def are_alone(result: Result) -> bool:
    """Whether it is of a town whose hubs were designed one by one."""
    is_one = _grid(result) == "cooperative" or result.summary["command"] in ("pareto", "risk")
    return "hubs" in result.tables and not is_one


def _grid(result: Result) -> str:
    return str(result.summary["settings"].get("town", {}).get("grid", "none"))


def regime(result: Result) -> str:
    """How the hubs were designed, to follow their number."""
    hub, grid, is_one = result.summary["hub"], _grid(result), not are_alone(result)
    if grid == "none":
        return "each behind a meter of its own" if is_one else "each designed by itself"
    if is_one:
        return "designed together with their lines"
    if grid == "preset":
        return "each designed by itself, with the lines sized afterwards"
    gain = "" if hub.get("epsilon") is None else f"; none of them can gain more than {percent(hub['epsilon'], 2)} alone"
    return f"each designed by itself in reply to the grid{gain}"
