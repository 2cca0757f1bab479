"""Keeps LSL on loopback in every test and in every process that a test starts."""

import uuid

import pytest

from streams.lsl.library import config_text


@pytest.fixture(scope="session", autouse=True)
def _lsl_on_loopback(tmp_path_factory):
    """liblsl reads the file named in LSLAPICFG, so this holds for plain pylsl too."""
    path = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    path.write_text(config_text())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSLAPICFG", str(path))
        yield


@pytest.fixture
def stream_name():
    """A name that no stream of a test running alongside has."""
    return f"test-{uuid.uuid4().hex[:12]}"
