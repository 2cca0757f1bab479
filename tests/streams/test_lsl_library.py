"""How far LSL looks. Only the settings are checked here: nothing is sent."""

import sys
from configparser import ConfigParser
from types import SimpleNamespace

import pytest

from streams.errors import InputError
from streams.lsl import library


@pytest.fixture
def applied(monkeypatch):
    """The settings handed to a stand-in for pylsl."""
    texts = []
    monkeypatch.setitem(sys.modules, "pylsl", SimpleNamespace(set_config_content=texts.append))
    return texts


def settings(**scope):
    parser = ConfigParser()
    parser.read_string(library.config_text(**scope))
    return parser


def test_by_default_every_address_is_this_machine():
    found = settings()
    assert found["multicast"]["ResolveScope"] == "machine"
    assert found["multicast"]["MachineAddresses"] == found["lab"]["KnownPeers"] == "{127.0.0.1}"


def test_peers_are_asked_directly_without_multicast():
    found = settings(peers=["bed-1.invalid", "192.0.2.7"])
    assert found["lab"]["KnownPeers"] == "{127.0.0.1, bed-1.invalid, 192.0.2.7}"
    assert found["multicast"]["ResolveScope"] == "machine"


def test_the_network_flag_lifts_the_restriction_to_loopback():
    assert dict(settings(network=True)["multicast"]) == {"resolvescope": "site"}


@pytest.mark.parametrize("peer", ["", "a b", "a,b", "a}", "a\n[multicast]", "a:16572", "a\n"])
def test_a_peer_cannot_break_the_settings(peer):
    with pytest.raises(InputError, match="is not a host"):
        library.config_text(peers=[peer])


def test_without_a_config_file_the_default_is_applied(applied, monkeypatch):
    monkeypatch.setattr(library, "users_config", lambda: None)
    library._Library().load()
    assert applied == [library.config_text()]


def test_the_users_config_file_is_left_alone_unless_a_flag_is_given(applied):
    library._Library().load()
    assert applied == []
    flagged = library._Library()
    flagged.configure(peers=["bed-1.invalid"])
    flagged.load()
    assert applied == [library.config_text(peers=["bed-1.invalid"])]
    with pytest.raises(RuntimeError, match="cannot change"):
        flagged.configure()


def test_a_missing_liblsl_names_the_remedy(tmp_path, monkeypatch):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library not found')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "pylsl", raising=False)
    with pytest.raises(InputError, match="PYLSL_LIB"):
        library._Library().load()
