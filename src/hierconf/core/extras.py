"""Optional dependencies."""

import importlib
from typing import Any


def require_extra(module: str, extra: str, what: str) -> Any:
    """Import a module that comes with one of hierconf's extras, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{what} needs {module}. Install hierconf's {extra!r} extra: "
            f'pip install ".[{extra}]" in its source folder.'
        ) from error
