"""Bundled data."""

from hierconf.datasets.sleepstudy import load_sleepstudy

__all__ = ["load_sleepstudy"]
