"""`repolwatch demo`."""

import logging

import click


@click.command()
@click.option(
    "--lsl",
    is_flag=True,
    help="Send the ECG through real LSL outlets. Their data ports listen on every interface.",
)
def command(lsl: bool) -> None:
    """Watch a simulated ward of six beds, two hours into the night.

    It brings its own broker and stores nothing. Press ? for help and q to quit.
    """
    from monitor.dashboard import run_station
    from monitor.demo.ward import WARD, run_demo
    from streams.mqtt.link import run

    # The monitor's notes on nights opened and closed would suggest that something was stored.
    logging.getLogger("monitor.service").setLevel(logging.WARNING)
    run(run_demo(lambda broker: run_station(broker, WARD), through_lsl=lsl))
