"""The numerics that methods share. The public names here are for authors of methods."""

from hierconf.engine.split import Split, ThresholdCalibration, split_groups

__all__ = ["Split", "ThresholdCalibration", "split_groups"]
