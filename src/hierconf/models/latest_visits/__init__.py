"""The built-in forecaster. All of it bears on the width of a set, and none on its coverage.

`model.py` is the place to start. Its numbers were tuned on the panels that benchmarks/panels.py
lists under TUNING, and released results depend on each of them.
"""
