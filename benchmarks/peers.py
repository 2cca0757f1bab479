"""The other toolkits are an optional extra."""

from importlib.util import find_spec


def is_installed(name: str, module: str) -> bool:
    """Says so where it is not, so that no table is silently short of a row."""
    found = find_spec(module) is not None
    if not found:
        print(f"{name} is left out. Install the `peers` extra to compare with it.")
    return found
