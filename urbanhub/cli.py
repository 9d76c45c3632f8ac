"""The command line: arguments, progress and exit codes.

Heavy imports stand inside the commands, so that `--help` is instant.
"""

import atexit
import gc
import io
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import urbanhub
from gis.core.errors import InputError
from urbanhub._version import VERSION

if TYPE_CHECKING:
    from urbanhub import Project, Result

BAD_INPUT, INFEASIBLE = 2, 3
STAGES = ("read", "solar", "map", "climate", "demand", "hub")

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

ProjectPath = Annotated[Path, typer.Argument(help="A project file, or a folder holding urbanhub.toml.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/ beside the project file.")]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="Lay this scenario over the project.")]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in tariffs.gas=0.12. Repeatable."),
]
Workers = Annotated[int | None, typer.Option(min=1, metavar="N", help="Cores to use. Default: all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Print nothing but errors.")]


def main() -> None:
    # Python would otherwise search all that it has loaded for garbage, again and again and before it ends.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="urbanhub")
    except InputError as error:
        _fail(BAD_INPUT, [f"error: {problem}" for problem in error.problems])
    except RuntimeError as error:
        if not isinstance(error, urbanhub.InfeasibleError):
            raise
        is_proven = type(error) is urbanhub.InfeasibleError
        verdict = "there is no feasible design" if is_proven else "the question is undecided"
        _fail(INFEASIBLE, [f"error: {verdict}.", str(error)])


def _fail(code: int, lines: Sequence[str]) -> None:
    from urbanhub.commands.closing import say

    say(lines, sys.stderr)
    sys.exit(code)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"urbanhub {VERSION}")
        raise typer.Exit


@app.callback()
def _program(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Sun, microclimate, demand and energy-system design for urban districts.

    To try it: urbanhub example demo && urbanhub run demo
    """


@app.command()
def example(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Write a copy of the sample project."""
    from urbanhub.commands.new_project import write_example

    write_example(folder)
    print(f"The sample project is in {folder}. Next: urbanhub run {folder}")


@app.command()
def init(
    buildings: Annotated[Path, typer.Argument(help="Footprints, a 3D city model or a surface model.")],
    weather: Annotated[Path, typer.Argument(help="An EPW, TMY, PVGIS, NSRDB, DWD, KNMI, ERA5 or plain CSV file.")],
    into: Annotated[Path, typer.Option(metavar="DIR", help="The folder for urbanhub.toml.")] = Path(),
) -> None:
    """Write a project file for your own data."""
    from urbanhub.commands.closing import say
    from urbanhub.commands.new_project import FILE_NAME, write_project

    said = write_project(buildings, weather, into)
    say([f"Wrote {into / FILE_NAME}.", *said, f"Next: urbanhub check {into}"])


@app.command()
def check(project: ProjectPath, scenario: Scenario = None, changes: Changes = None) -> None:
    """Read every input and list problems, repairs and assumptions. Computes nothing."""
    from urbanhub.commands.check import checked
    from urbanhub.commands.closing import say

    say(checked(_load(project, scenario, changes)))


def _computing(name: str, until: str, stages: Sequence[str], text: str) -> None:
    @app.command(name, help=text)
    def command(
        project: ProjectPath,
        out: Out = None,
        scenario: Scenario = None,
        changes: Changes = None,
        workers: Workers = None,
        scheduler: Scheduler = None,
        quiet: Quiet = False,
    ) -> None:
        def job(project: "Project", **options: Any) -> "Result":
            return urbanhub.run(project, until=until, **options)  # type: ignore[arg-type]

        _carry_out(job, stages, _load(project, scenario, changes), out, workers, scheduler, quiet)


_computing("solar", "solar", STAGES[:3], "Irradiation, PV potential and maps.")
_computing("demand", "demand", STAGES[:5], "The sun, then the microclimate and each building's demand.")
_computing("run", "hub", STAGES, "The main job: sun, demand, design and report.")


@app.command()
def compare(
    project: ProjectPath,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Run these values in place of the scenarios. Repeatable."),
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="STAGE", help="solar, demand or hub (the default).")] = None,
    out: Out = None,
    scenario: Scenario = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Run the project and its scenarios, side by side."""
    from urbanhub.project.keys import listed

    flags = {"compare.sweep": dict(map(listed, sweep)) if sweep else None, "compare.until": until}
    loaded = _load(project, scenario, changes, flags)
    result = _carry_out(urbanhub.compare, [*STAGES, "compare"], loaded, out, workers, scheduler, quiet)
    runs = result.studies["compare.csv"]
    if len(failed := runs[runs["error"].notna()]):
        code = min({"bad_input": BAD_INPUT, "infeasible": INFEASIBLE}.get(status, 1) for status in failed["status"])
        _fail(code, [f"error: scenario {run.name}: {run.error}" for run in failed.itertuples()])


@app.command()
def pareto(
    project: ProjectPath,
    objectives: Annotated[
        str | None,
        typer.Option(metavar="A,B[,C]", help="Of cost, carbon, capex, opex, grid, export and exchange."),
    ] = None,
    points: Annotated[int | None, typer.Option(metavar="N", help="Designs to look for. Default: 9.")] = None,
    write: Annotated[str | None, typer.Option(metavar="N,...|all", help="Points that get a results folder.")] = None,
    out: Out = None,
    scenario: Scenario = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Trace a trade-off front, and rank its designs."""
    flags = {
        "pareto.objectives": objectives and [word.strip() for word in objectives.split(",")],
        "pareto.points": points,
        "pareto.write": write if write in (None, "all") else str(write).split(","),
    }
    loaded = _load(project, scenario, changes, flags)
    _carry_out(urbanhub.pareto, [*STAGES[:-1], "pareto", "hub"], loaded, out, workers, scheduler, quiet)


@app.command()
def risk(
    project: ProjectPath,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="stress (the default), stochastic, regret, worst-case or monte-carlo."),
    ] = None,
    draws: Annotated[int | None, typer.Option(metavar="N", help="Futures to draw.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The same seed gives the same futures.")] = None,
    out: Out = None,
    scenario: Scenario = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Test or make the design under uncertain prices and weather."""
    from urbanhub.studies.risk.study import closing_lines

    loaded = _load(project, scenario, changes, {"risk.method": method, "risk.draws": draws, "risk.seed": seed})
    _carry_out(urbanhub.risk, [*STAGES, "risk"], loaded, out, workers, scheduler, quiet, closing_lines)


@app.command()
def operate(
    project: ProjectPath,
    controller: Annotated[
        str | None, typer.Option(metavar="NAME", help="simple, fuzzy (the default) or neural.")
    ] = None,
    size: Annotated[
        bool, typer.Option("--size", help="Also search for sizes, together with their controller.")
    ] = False,
    surrogate: Annotated[bool, typer.Option("--surrogate", help="Begin that search on a neural surrogate.")] = False,
    out: Out = None,
    scenario: Scenario = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Run the design under a controller that has no foresight."""
    from urbanhub.control.operate import closing_lines

    flags = {"operate.controller": controller, "operate.size": size or None, "operate.surrogate": surrogate or None}
    loaded = _load(project, scenario, changes, flags)
    _carry_out(urbanhub.operate, [*STAGES, "operate"], loaded, out, workers, scheduler, quiet, closing_lines)


@app.command()
def zones(
    project: ProjectPath,
    design: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Zones to design by the hour, each into a folder.")
    ] = None,
    out: Out = None,
    scenario: Scenario = None,
    changes: Changes = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Map a town's heat, and where a heat network pays."""
    from urbanhub.report.heat_plan import closing_lines

    loaded = _load(project, scenario, changes, {"zones.design": design and [it.strip() for it in design.split(",")]})
    _carry_out(urbanhub.zones, [*STAGES[:-1], "prices", "zones"], loaded, out, workers, scheduler, quiet, closing_lines)


@app.command("qgis-plugin")
def qgis_plugin(file: Annotated[Path, typer.Argument()] = Path("urbanhub_qgis.zip")) -> None:
    """Write the QGIS plugin as a zip file."""
    from gis.export.plugin_zip import write_plugin

    write_plugin(file)
    print(f"Wrote {file}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")


def _load(
    path: Path, scenario: str | None, changes: list[str] | None, flags: dict[str, Any] | None = None
) -> "Project":
    """A study's flags are keys of its table in the project. Those that were not given are None."""
    from urbanhub.project.keys import assignment

    given = {key: value for key, value in (flags or {}).items() if value is not None}
    return urbanhub.load(path, scenario=scenario, overrides=dict(map(assignment, changes or ())) | given)


def _carry_out(
    job: Callable[..., "Result"],
    stages: Sequence[str],
    project: "Project",
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    quiet: bool,
    study_lines: Callable[["Result"], list[str]] | None = None,
) -> "Result":
    from urbanhub.commands.first_run import compiling_ahead
    from urbanhub.commands.progress import shown

    folder = out or project._file.parent / "results"
    with (
        compiling_ahead("demand" if "demand" in stages else "solar", workers),
        shown([*stages, "report"], quiet) as progress,
    ):
        result = job(project, out=folder, workers=workers, scheduler=scheduler, progress=progress)
    if not quiet:
        from urbanhub.commands.closing import closing, say

        say(closing(result, folder, study_lines(result) if study_lines else []))
    return result
