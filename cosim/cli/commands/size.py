from typing import TYPE_CHECKING, Any

from cosim.cli import ensembles, options
from cosim.cli.commands import run
from cosim.cli.terminal import number, print_table
from cosim.cli.work import Work, computes

if TYPE_CHECKING:
    from cosim.results.result import Result


@computes("Sizing")
def command(
    work: Work,
    scenario: options.ScenarioName,
    workers: ensembles.Workers = None,
    scheduler: ensembles.Scheduler = None,
) -> "Result":
    """Find the best sizes, as the scenario's `sizing` asks."""
    from cosim.studies.sizing.study import best_path, size

    loaded = work.load(scenario)
    result = size(loaded, workers=workers, scheduler=scheduler, **work.output(loaded))
    assert result.path
    work.beside = {"Design, ready to run": best_path(result.path)}
    return result


def view(summary: dict[str, Any]) -> None:
    about = summary["sizing"]
    sense, aim = next((word, about[key]) for key, word in (("minimise", "Least"), ("maximise", "Most")) if key in about)
    draws = f", each on {about['runs']:,} draws" if about["confirmation_runs"] else ""
    print(f"{sense} {aim} of {about['designs_scored']:,} designs{draws} (method: {about['method'].replace('_', ' ')})")
    figures = list(dict.fromkeys([aim, *about["limits"], *about["front"]]))
    rows = [("Best" if about["feasible"] else "Nearest", summary["design"], about["figures"])]
    rows += [(str(rank), each["design"], each["figures"]) for rank, each in enumerate(about["runners_up"], start=2)]
    print_table(
        ["", *(key.removeprefix("assets.") for key in (*summary["design"], *figures))],
        [[label, *map(str, design.values()), *(number(own[key]) for key in figures)] for label, design, own in rows],
    )
    for figure, limit in about["limits"].items():
        if "share" in limit:
            keys = "share", "share_low", "share_high", "probability"
            share, low, high, asked = (f"{100 * limit[key]:.1f}" for key in keys)
            print(
                f"\n{figure} keeps its limit in {share} % of fresh draws "
                f"(95 % interval {low} to {high}); {asked} % asked"
            )
    if about["confirmation_runs"]:
        print(f"\nThe figures below are means over {about['confirmation_runs']:,} fresh draws.")
    run.view(summary)
