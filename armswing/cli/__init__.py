"""The `armswing` command. A subcommand's module loads only when it runs, so help is instant."""

import gc
import os
from importlib import import_module
from keyword import iskeyword
from types import ModuleType
from typing import Any, NamedTuple

import click

from armswing.errors import ArmswingError


class _Entry(NamedTuple):
    module: str
    """In this package. The command is its attribute of the command's name."""
    summary: str


BY_JOB = {
    "Try it": {
        "demo": _Entry("demo", "Run a simulated study."),
        "simulate": _Entry("simulate", "Write simulated files to try the other commands on."),
    },
    "Analyse files": {
        "analyze": _Entry("analyze", "Measure arm swing in a recording."),
        "inspect": _Entry("inspect", "Show how a recording is understood."),
        "lab": _Entry("lab", "Run a clinic method on a recording."),
        "train": _Entry("train", "Fit a classifier on labelled recordings."),
        "evaluate": _Entry("train", "Score the classifiers on labelled recordings."),
    },
    "Run the services": {
        "serve": _Entry("serve", "Run everything in one process, on loopback."),
        "gateway": _Entry("serve", "Take uploads and hand them to Kafka."),
        "worker": _Entry("stream", "Run the Faust agents."),
        "dashboards": _Entry("dashboards", "Write Grafana's dashboards, or push them."),
    },
    "Follow participants": {
        "enroll": _Entry("enroll", "Enrol a watch, and print its token."),
        "upload": _Entry("upload", "Send a recording to a gateway."),
        "import": _Entry("importing", "Enrol people and load their files, with no server."),
        "inbox": _Entry("inbox", "List or take the files that were delivered."),
        "doses": _Entry("doses", "Import, add or correct doses."),
        "alerts": _Entry("alerts", "List or acknowledge alerts, or backtest their rule."),
        "events": _Entry("events", "Record what happens to people, such as starting levodopa."),
        "scores": _Entry("events", "Import clinical scores."),
        "participant": _Entry("participant", "Show, amend or correct a participant."),
        "token": _Entry("watches", "Rotate or revoke a watch's token."),
        "link": _Entry("link", "Issue or revoke the link to a participant's page."),
        "language": _Entry("language", "Translate the participant's page and sheet."),
        "withdraw": _Entry("participant", "Stop collecting from a participant."),
        "complete": _Entry("participant", "Record that a participant completed the study."),
        "replace-watch": _Entry("watches", "Give a participant a new watch."),
    },
    "Correct the record": {
        "exclude": _Entry("exclusions", "Leave days out of every value and alert."),
        "set-aside": _Entry("exclusions", "Take wrong samples out of use."),
        "put-back": _Entry("exclusions", "Use again what was set aside."),
        "reinstate": _Entry("participant", "Undo a withdrawal or completion."),
    },
    "Manage the study": {
        "settings": _Entry("settings", "Apply or show the study's settings."),
        "account": _Entry("account", "Manage the study team's accounts."),
        "audit": _Entry("account", "List or verify the audit trail."),
        "randomisation": _Entry("randomisation", "Import the randomisation list."),
        "lock": _Entry("lock", "Settle pending work, then refuse every change."),
        "unlock": _Entry("lock", "Take changes and uploads again."),
        "unblind": _Entry("lock", "Show the arms, without changing any data."),
        "erase": _Entry("participant", "Remove all of a participant's data."),
    },
    "Get results": {
        "flush": _Entry("maintenance", "Settle all pending work now, and wait."),
        "export": _Entry("export", "Write results as a table."),
        "cohort": _Entry("cohort", "Print the cohort's figures."),
        "progression": _Entry("progression", "Fit each arm's slope a year, and compare them."),
        "plan": _Entry("progression", "Give the size of a trial, from a pilot."),
        "statistics": _Entry("cohort", "Print rank tests and ICCs for the cohort."),
    },
    "Maintain it": {
        "backup": _Entry("backup", "Copy the store and the archive to a folder."),
        "restore": _Entry("backup", "Fill an empty store from a backup."),
        "reprocess": _Entry("settings", "Compute again from the raw archive."),
        "verify": _Entry("archive", "Check the archive and the values against each other."),
        "repack": _Entry("archive", "Rewrite older samples in less space."),
        "move-archive": _Entry("archive", "Move the raw archive to an S3 bucket."),
        "adopt-archive": _Entry("archive", "Go on with another archive, after its own was lost."),
        "dead-letters": _Entry("maintenance", "List or replay what could not be processed."),
        "rebuild-influx": _Entry("maintenance", "Write InfluxDB again from the store."),
    },
}
COMMANDS = {name: entry for entries in BY_JOB.values() for name, entry in entries.items()}


def _load(name: str) -> ModuleType:
    """Imports make many objects and no garbage, so collecting meanwhile only slows the start."""
    gc.disable()
    try:
        return import_module(f"{__name__}.{name}")
    finally:
        gc.freeze()
        gc.enable()


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = _load(COMMANDS[cmd_name].module)
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(module, f"{name}_" if iskeyword(name) else name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for job, entries in BY_JOB.items():
            rows = [(name.ljust(width), entry.summary) for name, entry in entries.items()]
            with formatter.section(job):
                formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> Any:
        # The matrices are small: more BLAS threads would only spin. Set before numpy loads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (ArmswingError, OSError) as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="armswing")
def main() -> None:
    """Monitor arm swing in Parkinson's disease. Research software, not a medical device."""
