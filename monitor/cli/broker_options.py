"""The options that say where the broker is and who we are to it."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from streams.errors import InputError

if TYPE_CHECKING:
    from streams.mqtt.settings import BrokerSettings

_FILE = click.Path(dir_okay=False, path_type=Path)
_OPTIONS = (
    click.option("--broker", "url", metavar="URL", help="mqtt://HOST:PORT or mqtts://HOST:PORT."),
    click.option("--username", metavar="NAME", help="The account on the broker."),
    click.option(
        "--password-file",
        type=_FILE,
        help="Holds the account's password. [default: $REPOLWATCH_BROKER_PASSWORD]",
    ),
    click.option(
        "--ca-file",
        type=_FILE,
        help="The authority behind the broker's certificate. [default: the system's]",
    ),
    click.option("--cert-file", type=_FILE, help="A client certificate."),
    click.option("--key-file", type=_FILE, help="The client certificate's key."),
)
_FIELDS = ("url", "username", "password_file", "ca_file", "cert_file", "key_file")


@dataclasses.dataclass(frozen=True)
class BrokerFlags:
    """The options that the user gave, by the names of the fields of `BrokerSettings`."""

    given: dict[str, Any]

    def over(self, configured: "BrokerSettings | None") -> "BrokerSettings | None":
        """`configured` with the flags laid over it; None where neither names a broker."""
        from streams.mqtt.settings import BrokerSettings

        if configured is not None:
            return dataclasses.replace(configured, **self.given)
        if self.given and "url" not in self.given:
            raise InputError("Accounts and certificates belong to a broker. Name it with --broker.")
        return BrokerSettings(**self.given) if self.given else None

    def or_local(self) -> "BrokerSettings":
        """Without --broker, the place where a monitor's embedded broker listens."""
        from streams.mqtt.settings import LOCAL_URL, BrokerSettings

        return BrokerSettings(**{"url": LOCAL_URL, **self.given})


def broker_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and hand them to the command as `broker: BrokerFlags`."""

    @functools.wraps(command)
    def with_flags(**options: Any) -> None:
        given = {name: value for name in _FIELDS if (value := options.pop(name)) is not None}
        command(broker=BrokerFlags(given), **options)

    for option in reversed(_OPTIONS):
        with_flags = option(with_flags)
    return with_flags
