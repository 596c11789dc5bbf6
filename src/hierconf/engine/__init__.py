"""The numerics that methods share. The public names here are for authors of methods."""

from hierconf.engine.calibration.rule import Rule
from hierconf.engine.calibration.split import Split, ThresholdCalibration, split_groups
from hierconf.engine.counting.group_scores import GroupScores
from hierconf.engine.fitting.encoder import Encoder
from hierconf.engine.moved import answer_to_old_names

__all__ = ["Encoder", "GroupScores", "Rule", "Split", "ThresholdCalibration", "split_groups"]

answer_to_old_names()
