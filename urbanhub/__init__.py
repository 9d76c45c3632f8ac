"""Sun, microclimate, demand and energy-system design for urban districts.

    project = urbanhub.load("sample_district")
    result = urbanhub.run(project, out="results")

Only the names in `__all__` are public.
"""

from typing import TYPE_CHECKING

from gis.core.errors import InputError
from gis.core.lazy import on_first_use

if TYPE_CHECKING:
    from urbanhub.control.operate import operate
    from urbanhub.hub.design.infeasibility import InfeasibleError
    from urbanhub.pipeline import run
    from urbanhub.project.schema import Project, load
    from urbanhub.results.folder import open_results
    from urbanhub.results.result import Result
    from urbanhub.stages.inputs import read
    from urbanhub.studies.compare import compare
    from urbanhub.studies.pareto import pareto
    from urbanhub.studies.risk.study import risk
    from urbanhub.zoning.study import zones

__all__ = [
    "InfeasibleError", "InputError", "Project", "Result", "compare", "load", "open_results", "operate", "pareto",
    "read", "risk", "run", "zones",
]  # fmt: skip
__getattr__ = on_first_use(
    __name__,
    {
        "InfeasibleError": "hub.design.infeasibility",
        "Project": "project.schema",
        "Result": "results.result",
        "compare": "studies.compare",
        "load": "project.schema",
        "open_results": "results.folder",
        "operate": "control.operate",
        "pareto": "studies.pareto",
        "read": "stages.inputs",
        "risk": "studies.risk.study",
        "run": "pipeline",
        "zones": "zoning.study",
    },
)
