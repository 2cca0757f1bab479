"""Puts a failed connection in words that name the remedy."""

import ssl
from typing import NamedTuple

from aiomqtt import MqttCodeError

from streams.mqtt.settings import PASSWORD_VARIABLE, BrokerSettings

_CREDENTIAL_CODES = (134, 135)
"""The client library's codes for "bad user name or password" and "not authorized"."""


class Failure(NamedTuple):
    text: str
    refused: bool = False
    """The broker is there, and waiting will not change its answer or ours."""


def diagnose(error: BaseException, broker: BrokerSettings) -> Failure:
    """Explain why `broker` could not be connected to."""
    cause = error.__context__ or error
    if isinstance(error, MqttCodeError) and error.rc in _CREDENTIAL_CODES:
        return Failure(
            f"The broker at {broker.url} refused the user name or password. "
            f"Check --username, and --password-file or {PASSWORD_VARIABLE}.",
            refused=True,
        )
    if isinstance(cause, ssl.SSLCertVerificationError):
        return Failure(
            f"The certificate of the broker at {broker.url} is not trusted: "
            f"{cause.verify_message.rstrip('.')}. Use the host name that it was issued for, "
            "and name its authority with --ca-file.",
            refused=True,
        )
    if isinstance(cause, ConnectionRefusedError):
        detail = "nothing listens there. Start it, or correct --broker"
    elif broker.encrypted:
        detail = (
            f"{error}. Check that it runs and speaks TLS on this port, "
            "and whether it wants a client certificate (--cert-file, --key-file)"
        )
    else:
        detail = f"{error}. Check that it runs, and whether this port wants mqtts://"
    return Failure(f"Cannot reach the broker at {broker.url}: {detail}.")
