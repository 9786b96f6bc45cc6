import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click

from armswing.errors import InputError
from armswing.simulation import tables, trial
from armswing.simulation.home import FIRST_DAY, Scenario, simulate_home
from armswing.simulation.signals import Episode
from armswing.simulation.signals import simulate as simulate_signals

_FILES = ("walk.csv", "bouts.csv", "doses.csv")
_TRIAL_FILES = ("manifest.csv", "events.csv", "truth.csv", "study.toml", "recordings")
_WALK_DEG = 25
_WALK = [
    Episode("rest", 20),
    Episode("walk", 90, _WALK_DEG),
    Episode("other_arm_activity", 30),
    Episode("rest", 30),
    Episode("walk", 15, _WALK_DEG),
    Episode("rest", 20),
    Episode("walk", 75, _WALK_DEG),
    Episode("rest", 20),
]
_DAYS = 120
_CHANGE_DAY = 90
_PEOPLE = {
    "SIM-1": ("no change", Scenario(days=_DAYS)),
    "SIM-2": (
        "a response of 12° that halves",
        Scenario(days=_DAYS, change_day=_CHANGE_DAY, response_factor=0.5),
    ),
    "SIM-3": (
        "a benefit that ends 75 min sooner",
        Scenario(days=_DAYS, change_day=_CHANGE_DAY, ends_sooner_min=75),
    ),
}


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
@click.option("--seed", type=click.IntRange(0), default=0, help="The same one gives the same data.")
@click.option("--force", is_flag=True, help="Replace files of those names.")
@click.option("--trial", "as_trial", is_flag=True, help="Write a two-year trial for `import`.")
def simulate(folder: Path, seed: int, force: bool, as_trial: bool) -> None:
    """Write simulated files to try the other commands on.

    walk.csv is five minutes from a left wrist, recorded an hour or two ago. bouts.csv and
    doses.csv are three people's days at home, for `alerts backtest`.
    """
    files = [folder / name for name in (_TRIAL_FILES if as_trial else _FILES)]
    existing = [str(file) for file in files if file.exists()]
    if existing and not force:
        raise InputError(f"{', '.join(existing)} would be replaced: name a folder, or add --force")
    folder.mkdir(parents=True, exist_ok=True)
    if as_trial:
        _write_trial(folder, seed)
    else:
        _write_walk_and_days(files, seed)


def _write_trial(folder: Path, seed: int) -> None:
    recordings = trial.write_trial(folder, seed)
    click.echo("All of this is simulated.")
    click.echo(f"{folder / 'manifest.csv'} lists {recordings} recordings over two years.")
    click.echo(
        f"Arm swing falls by {trial.DECLINE_PERCENT} % a year on placebo, "
        f"and the drug slows that by {trial.SLOWING_PERCENT} %."
    )


def _write_walk_and_days(files: list[Path], seed: int) -> None:
    walk_file, bouts_file, doses_file = files
    start_s = (time.time() // 3600 - 1) * 3600
    tables.write_samples(simulate_signals(_WALK, start_s=start_s, seed=seed), walk_file)
    records = [
        (pseudonym, simulate_home(scenario, (seed, number)))
        for number, (pseudonym, (_, scenario)) in enumerate(_PEOPLE.items())
    ]
    tables.write_tables(records, bouts_file, doses_file)

    start = datetime.fromtimestamp(start_s, UTC)
    click.echo("All of this is simulated.")
    click.echo(f"{walk_file}: left wrist, from {start:%Y-%m-%d %H:%M} UTC, true range {_WALK_DEG}°")
    click.echo(f"{bouts_file}, {doses_file}: {_DAYS} days from {FIRST_DAY}")
    click.echo(f"From {FIRST_DAY + timedelta(_CHANGE_DAY)}:")
    for pseudonym, (story, _) in _PEOPLE.items():
        click.echo(f"  {pseudonym} has {story}")
