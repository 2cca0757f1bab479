"""ANOVA and Cox regression come from statsmodels, which is an optional extra."""

from importlib.util import find_spec

NEEDS_STATSMODELS = "needs statsmodels: install repolwatch with its extra `stats`"


def has_statsmodels() -> bool:
    return find_spec("statsmodels") is not None
