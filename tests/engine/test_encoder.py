"""The encoder that plugins use."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from hierconf.engine import Encoder

COLUMNS = {
    "dose": [0.5, None],
    "arm": ["b", "a"],
    "on": [dt.date(1970, 1, 2), dt.date(1970, 2, 1)],
    "wait": [dt.timedelta(hours=12), dt.timedelta(days=2)],
}


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_text_becomes_indicators_and_times_become_days(frame):
    X = frame(COLUMNS)
    expected = [[0.5, 0, 1, 1, 0.5], [np.nan, 1, 0, 31, 2]]
    np.testing.assert_array_equal(Encoder.fit(X).transform(X), expected)


def test_an_unseen_level_has_no_indicator():
    encoder = Encoder.fit(pd.DataFrame({"arm": ["a", "b"]}))
    assert encoder.transform(pd.DataFrame({"arm": ["c", "b"]})).tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_numbers_come_back_as_a_new_matrix(container):
    X = container(np.eye(2))
    Encoder.fit(X).transform(X)[:] = 7
    np.testing.assert_array_equal(Encoder.fit(X).transform(X), np.eye(2))


def test_no_covariates_are_no_columns():
    assert Encoder.fit(None).transform(None).shape == (1, 0)
