"""lastlook header, and lastlook handover"""

from pathlib import Path
from typing import Annotated

import typer

from lastlook.cli.options.common import JobPath

Site = Annotated[str | None, typer.Option(metavar="TEXT", help="The site's name, kept in the job.")]
Client = Annotated[str | None, typer.Option(metavar="TEXT", help="The client, kept in the job.")]
Crew = Annotated[str | None, typer.Option(metavar="TEXT", help="Who measured, kept in the job.")]


def header(job: JobPath, site: Site = None, client: Client = None, crew: Crew = None) -> None:
    """Show or set the site, the client and the crew that head a job's report."""
    from lastlook.report.terminal.escape import printable
    from lastlook.workflows.handover.write import job_header

    for name, text in job_header(job, site=site, client=client, crew=crew).items():
        print(f"{name}: {printable(text)}".rstrip(), flush=True)


def handover(
    job: Annotated[Path, typer.Argument(metavar="JOB", readable=False, help="The job.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            readable=False,
            help="The folder to make. By default JOB-handover, beside the job.",
        ),
    ] = None,
    site: Site = None,
    client: Client = None,
    crew: Crew = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier hand-over of this job.")
    ] = False,
) -> None:
    """Write the report, the data, the maps and a copy of the job into one folder."""
    from lastlook.cli import console
    from lastlook.report.terminal.escape import printable
    from lastlook.workflows.handover.write import hand_over, job_header, require_job

    require_job(job)
    entries = job_header(job, site=site, client=client, crew=crew)
    with console.progress_bar() as progress:
        written = hand_over(job, output, overwrite=overwrite, progress=progress)
    for note in written.notes:
        console.tell("note", note)
    if not entries["crew"]:
        console.warn("the report names no crew; --crew, --client and --site fill its header")
    console.tell("written", str(written.folder))
    print(f"{written.verdict.upper()}: {printable(written.headline)}", flush=True)
