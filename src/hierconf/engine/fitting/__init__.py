"""Calling models and scores, folds, encoding, least squares, random effects, bands."""
