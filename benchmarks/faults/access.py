"""Who gets into the Mosquitto of docs/deployment.md, and what they may do there."""

import dataclasses
import json

from benchmarks.faults.checks import nothing_lost_or_doubled
from benchmarks.rig.bench import Bench
from benchmarks.rig.secure import PASSWORDS, SecureWard
from monitor.messages import topics
from streams.mqtt.settings import PASSWORD_VARIABLE

_SHORT_NIGHT = ("sim:asystole", "--speed", "inf")


def wrong_password(bench: Bench) -> str:
    ward = _secure_ward(bench)
    account = dataclasses.replace(ward.account("monitor"), password_file=None)
    monitor = bench.monitor(account, *_SHORT_NIGHT, env={PASSWORD_VARIABLE: PASSWORDS["station"]})
    assert monitor.wait() == 1
    assert "refused the user name or password" in monitor.stderr
    assert PASSWORDS["station"] not in monitor.stderr + monitor.stdout
    assert len(monitor.stderr.splitlines()) == 1, monitor.stderr
    return "refused in one line, without the password"


def untrusted_certificate(bench: Bench) -> str:
    account = dataclasses.replace(_secure_ward(bench).account("monitor"), ca_file=None)
    monitor = bench.monitor(account, *_SHORT_NIGHT)
    assert monitor.wait() == 1
    assert "is not trusted" in monitor.stderr
    assert len(monitor.stderr.splitlines()) == 1, monitor.stderr
    return "refused in one line"


def client_certificate_missing(bench: Bench) -> str:
    ward = _secure_ward(bench, client_certificates=True)
    account = ward.account("monitor")
    without = bench.monitor(dataclasses.replace(account, cert_file=None), "sim:normal", "--no-wait")
    assert without.wait() == 1
    assert "client certificate" in without.stderr
    station = bench.station(ward.account("station"))
    assert bench.monitor(account, *_SHORT_NIGHT).wait() == 0
    return f"refused; with one, {nothing_lost_or_doubled(bench, station)}"


def station_account_publishes_an_epoch(bench: Bench) -> str:
    ward = _secure_ward(bench)
    watcher, forger = (bench.listener(ward.account("station")) for _ in range(2))
    monitor = bench.monitor(ward.account("monitor"), "sim:asystole", "--bed", "1", "--speed", 20)
    forged = {**watcher.expect("epoch"), "seq": 999}
    forger.publish(topics.topic("ward", "1", "epoch"), json.dumps(forged))
    assert monitor.wait() == 0, monitor.stderr
    watcher.expect("epoch", type="summary")
    assert not watcher.messages("epoch", seq=999)
    assert PASSWORDS["monitor"] not in monitor.stderr + monitor.stdout
    return "the broker passed on the monitor's epochs, and not the station's"


def _secure_ward(bench: Bench, *, client_certificates: bool = False) -> SecureWard:
    ward = SecureWard(bench.folder, client_certificates=client_certificates)
    bench.add(ward.broker)
    return ward
