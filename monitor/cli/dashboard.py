"""`repolwatch dashboard`."""

import click

from monitor.cli.broker_options import BrokerFlags, broker_options


@click.command()
@click.option("--ward", metavar="NAME", help="Show only this ward. [default: every ward]")
@click.option("--name", metavar="NAME", help="Signs acknowledgements. [default: user@host]")
@broker_options
def command(ward: str | None, name: str | None, broker: BrokerFlags) -> None:
    """Open the nursing station.

    Without --broker it looks for a monitor's embedded broker on this machine. Without a terminal it
    prints a line for each epoch and alarm.
    """
    from monitor.dashboard import run_station
    from streams.mqtt.link import run

    run(run_station(broker.or_local(), ward, by=name))
