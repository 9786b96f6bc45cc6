"""The `armswing` command. A subcommand's module loads only when it runs, so help is instant."""

import os
from importlib import import_module
from typing import Any

import click

from armswing.errors import ArmswingError

# name: (module in this package, summary). The command is the module's attribute of that name.
COMMANDS = {
    "analyze": ("analyze", "Measure arm swing in a recording."),
    "inspect": ("inspect", "Show how a recording is understood."),
    "demo": ("demo", "Run a simulated study."),
    "serve": ("serve", "Run everything in one process, on loopback."),
    "gateway": ("serve", "Take uploads and hand them to Kafka."),
    "worker": ("stream", "Run the Faust agents."),
    "enroll": ("enroll", "Enrol a watch, and print its token."),
    "upload": ("upload", "Send a recording to a gateway."),
    "flush": ("maintenance", "Settle all pending work now, and wait."),
    "export": ("export", "Write results as a table."),
    "settings": ("settings", "Apply or show the study's settings."),
    "participant": ("participant", "Show, amend or correct a participant."),
    "token": ("participant", "Rotate or revoke a watch's token."),
    "withdraw": ("participant", "Stop collecting from a participant."),
    "erase": ("participant", "Remove all of a participant's data."),
    "doses": ("doses", "Import, add or correct doses."),
    "alerts": ("alerts", "List or acknowledge alerts, or backtest their rule."),
    "cohort": ("cohort", "Print the cohort's figures."),
    "statistics": ("cohort", "Print rank tests and ICCs for the cohort."),
    "account": ("account", "Manage the study team's accounts."),
    "audit": ("account", "List or verify the audit trail."),
    "reprocess": ("settings", "Compute again from the raw archive."),
    "backup": ("backup", "Copy the store and the archive to a folder."),
    "restore": ("backup", "Fill an empty store from a backup."),
    "dead-letters": ("maintenance", "List or replay what could not be processed."),
    "rebuild-influx": ("maintenance", "Write InfluxDB again from the store."),
    "dashboards": ("dashboards", "Write Grafana's dashboards, or push them."),
    "lab": ("lab", "Run a clinic method on a recording."),
    "train": ("train", "Fit a classifier on labelled recordings."),
    "evaluate": ("train", "Score the classifiers on labelled recordings."),
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = import_module(f"{__name__}.{COMMANDS[cmd_name][0]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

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
