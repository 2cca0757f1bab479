"""The broker, or the way to it, fails."""

from collections.abc import Callable

from benchmarks.faults.checks import nothing_lost_or_doubled, published_in_order
from benchmarks.rig.bench import Bench, Monitor
from benchmarks.rig.brokers import BrokerProcess
from benchmarks.rig.relay import CuttingRelay
from benchmarks.rig.station import Station
from streams.mqtt.settings import BrokerSettings

_EVENTFUL_BED = ("sim:severe-apnea", "--speed", 30)
"""An epoch a second, for two minutes."""


def broker_killed(bench: Bench, broker: BrokerProcess) -> str:
    return _through_outage(bench, broker, broker.kill, broker.start)


def broker_frozen(bench: Bench, broker: BrokerProcess) -> str:
    return _through_outage(bench, broker, broker.freeze, broker.thaw)


def broker_absent_at_start(bench: Bench, broker: BrokerProcess) -> str:
    broker.kill()
    station = bench.station(broker.settings)
    monitor = bench.monitor(broker.settings, *_EVENTFUL_BED)
    monitor.expect(code="broker_down", phase="start")
    assert "nothing listens there" in monitor.stderr
    broker.start()
    return _after_outage(bench, monitor, station)


def connection_cut_in_mid_publish(bench: Bench, broker: BrokerProcess, cuts: int = 2) -> str:
    station, listener = bench.station(broker.settings), bench.listener(broker.settings)
    relay = bench.add(CuttingRelay(broker.port, cuts))
    monitor = bench.monitor(BrokerSettings(relay.url), "sim:asystole", "--speed", "inf")
    assert monitor.wait() == 0, monitor.stderr
    assert relay.cuts_left == 0
    published_in_order(bench.nights()[0], listener)
    repeats = len(listener.messages("epoch", type="epoch")) - len(bench.nights()[0].epochs)
    assert repeats, "no cut made the monitor send an epoch again"
    return f"{nothing_lost_or_doubled(bench, station)}; {repeats} epochs were sent again"


def _through_outage(
    bench: Bench, broker: BrokerProcess, harm: Callable[[], None], heal: Callable[[], None]
) -> str:
    station = bench.station(broker.settings)
    monitor = bench.monitor(broker.settings, *_EVENTFUL_BED)
    monitor.await_epochs(2)
    harm()
    noticed_s = station.await_alarm("broker_down")
    monitor.expect(code="broker_down", phase="start")
    monitor.await_epochs(1)
    heal()
    return f"{_after_outage(bench, monitor, station)}; the station said so in {noticed_s:.1f} s"


def _after_outage(bench: Bench, monitor: Monitor, station: Station) -> str:
    monitor.expect(code="broker_down", phase="end")
    station.await_end_of("broker_down")
    nothing_lost_or_doubled(bench, station)
    assert monitor.stop() == 0, monitor.stderr
    return nothing_lost_or_doubled(bench, station)
