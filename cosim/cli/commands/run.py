import gc
from typing import Annotated, Any

import typer

from cosim.cli import options, terminal
from cosim.cli.economics import print_economics
from cosim.cli.terminal import number, print_table
from cosim.results.headlines import headlines


def command(
    scenario: options.ScenarioName,
    overrides: options.Set = None,
    seed: options.Seed = None,
    member: Annotated[int, typer.Option(min=0, metavar="K", help="Replay this member of a Monte Carlo study.")] = 0,
    out: options.Out = None,
    force: options.Force = False,
    resume: options.Resume = False,
    as_json: options.Json = False,
    report: options.Report = False,
    no_external: options.NoExternal = False,
) -> None:
    """Simulate a scenario and write its result."""
    # Searching what start-up makes for garbage, as it loads and again at exit, would take a fifth of a short run.
    gc.disable()
    with terminal.progress_bar("Simulating") as progress:
        try:
            from cosim.kernel.compiled import start_compiler
            from cosim.studies.single import run

            loaded = options.scenario_from(scenario, overrides, seed, no_external)
            start_compiler()
            gc.freeze()
        finally:
            gc.enable()
        result = run(
            loaded,
            member=member,
            out=options.out_for(out, loaded, resume),
            force=force,
            resume=resume,
            progress=progress,
        )
    terminal.conclude(result, as_json, report)


def view(summary: dict[str, Any]) -> None:
    money = summary["currency"] or "$"
    rows = [(each.label, each.text, each.unit) for each in headlines(summary)]
    rows[1:1] = [
        (f"  {part.replace('_', ' ')}", number(-amount if part == "revenue" else amount), money)
        for part, amount in summary["costs"].items()
        if abs(amount) > 1e-6
    ]
    print_table(None, [(label, f"{value} {unit:<5}".replace(" ", "\u00a0")) for label, value, unit in rows])

    columns = {"produced_kwh": "Produced kWh", "consumed_kwh": "Consumed kWh", "cost": f"Cost {money}"}
    extra = {"fuel_l": "Fuel L", "run_hours": "Run h", "starts": "Starts"}
    columns |= {key: title for key, title in extra.items() if any(each.get(key) for each in summary["assets"].values())}
    print_table(
        ["Asset", *columns.values()],
        [
            [name, *(number(each[key]) if key in each else "" for key in columns)]
            for name, each in summary["assets"].items()
        ],
    )
    timed = {**summary["assets"], "controller": summary["controller"]}
    shares = [(name, f"{each['time_share']:.1%}") for name, each in timed.items() if "time_share" in each]
    if shares:
        print_table(["External simulator", "Share of the time"], shares)
    if "economics" in summary:
        print_economics(summary)
