"""The installed release."""

from functools import cache
from importlib import metadata


@cache
def release() -> str:
    return metadata.version("hierconf")
