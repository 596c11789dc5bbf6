"""The command line: a thin layer over the public API.

Modules that are slow to import, such as pandas and scikit-learn, are imported inside commands.
"""

from hierconf.cli.launch import main

__all__ = ["main"]
