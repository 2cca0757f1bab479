"""`python -m benchmarks.ward`"""

import resource
import tempfile
from pathlib import Path

import click

from benchmarks.rig.bench import Bench
from benchmarks.ward.figures import print_figures
from benchmarks.ward.load import EPOCH_S, Plan, run_load


@click.command(context_settings={"show_default": True})
@click.option("--beds", type=click.IntRange(1, 256), default=64)
@click.option("--monitors", type=click.IntRange(1, 16), default=1)
@click.option("--minutes", type=click.FloatRange(1.5, 60), default=10.0)
@click.option("--record/--no-record", default=True)
def main(beds: int, monitors: int, minutes: float, record: bool) -> None:
    """Watch live LSL beds at 250 Hz, and print delays, losses and load as Markdown tables.

    Every bed ends its epochs at the same instant, and every eighth has an asystole.
    """
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # for the outlets
    plan = Plan(beds, monitors, round(60 * minutes / EPOCH_S), record)
    with tempfile.TemporaryDirectory() as folder, Bench(Path(folder)) as bench:
        print_figures(plan, run_load(bench, plan), bench.nights())


if __name__ == "__main__":
    main()
