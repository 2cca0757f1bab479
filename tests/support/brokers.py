"""Running brokers. Each has `settings` and `url`, and can `kill`, `start`, `freeze` and `thaw`."""

import pytest

from benchmarks.rig import brokers


def require_mosquitto():
    if brokers.MOSQUITTO is None:
        pytest.skip("Mosquitto is not installed")


@pytest.fixture
def mosquitto(tmp_path_factory):
    require_mosquitto()
    with brokers.mosquitto(tmp_path_factory.mktemp("broker")) as process:
        yield process


@pytest.fixture
def embedded(tmp_path_factory):
    with brokers.embedded(tmp_path_factory.mktemp("broker")) as process:
        yield process


@pytest.fixture(params=["mosquitto", "embedded"])
def broker(request):
    return request.getfixturevalue(request.param)
