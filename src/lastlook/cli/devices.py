"""lastlook devices"""

from typing import Annotated

import typer

from lastlook.cli.options import Json


def devices(
    device: Annotated[
        str | None, typer.Argument(metavar="[ID]", help="Show this profile's figures and sources.")
    ] = None,
    json: Json = False,
) -> None:
    """List the instrument profiles and the serial ports."""
    from dataclasses import asdict
    from json import dumps

    from rich.table import Table
    from rich.text import Text

    from lastlook.cli import console
    from lastlook.instruments.catalogue import all_profiles, find_profile
    from lastlook.instruments.folders import user_folder
    from lastlook.instruments.ports import find_ports
    from lastlook.instruments.profile import VERIFIED
    from lastlook.report.summaries.devices import abilities, describe_profile, profile_facts
    from lastlook.report.terminal.escape import printable
    from lastlook.report.terminal.summary import grid

    profiles, problems = ([find_profile(device)], []) if device else all_profiles()
    ports, output = find_ports(), console.output()
    if json:
        listed = {
            "devices": list(map(describe_profile, profiles)),
            "ports": list(map(asdict, ports)),
        }
        print(dumps({"schema": 1, **listed}))
    elif device:
        output.print(grid((profiles[0].id, profiles[0].name), *profile_facts(profiles[0])))
    else:
        table = Table(box=None, pad_edge=False, header_style="dim")
        table.add_column("id", style="bold", no_wrap=True)
        for heading in ("instrument", "lastlook can", "verified"):
            table.add_column(heading, overflow="fold")
        for each in profiles:
            cells = each.id, each.name, abilities(each), VERIFIED[each.verified]
            table.add_row(*(Text(printable(cell)) for cell in cells))
        found = [f"{port.name} {port.description}".strip() for port in ports] or ["none found"]
        rows = [("Ports" * (i == 0), words) for i, words in enumerate(found)]
        note = "None of lastlook's drivers has been tried on real hardware."
        output.print(table, "", note, "", sep="\n")
        output.print(grid(*rows, ("Your own profiles", str(user_folder()))))
    for problem in problems:
        console.warn(f"skipped {problem}")
