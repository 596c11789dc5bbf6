"""Several columns that together are the group."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from hierconf import InputError
from hierconf.study import evaluate
from tests.samples import draw, fit

X, Y, GROUPS = draw([4] * 24)
TABLE = pd.DataFrame({"site": np.array(["north", "south"])[GROUPS % 2], "patient": GROUPS // 2})
FORMS = {
    "pandas": TABLE,
    "polars": pl.DataFrame(TABLE.to_dict("list")),
    "array": TABLE.to_numpy(),
    "columns": [TABLE["site"], TABLE["patient"]],
    "tuples": list(TABLE.itertuples(index=False, name=None)),
    "index": pd.MultiIndex.from_frame(TABLE),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_sets_of_one_label(form):
    cp, plain = fit(X, Y, FORMS[form], "personalized"), fit(X, Y, GROUPS, "personalized")
    cp.observe(X[:2], Y[:2], groups=[("east", 0), ("south", 0)])
    plain.observe(X[:2], Y[:2], groups=[99, 1])
    np.testing.assert_array_equal(
        cp.predict_interval(X[:2], groups=[("east", 0), ("south", 0)]),
        plain.predict_interval(X[:2], groups=[99, 1]),
    )


def test_a_slip_in_one_part_of_the_label():
    with pytest.raises(InputError, match="same type"):
        fit(X, Y, TABLE, "personalized").predict(X[:1], groups=[("north", "0")])
    with pytest.raises(InputError, match=r"missing value .* row 2"):
        fit(X, Y, TABLE.mask((TABLE.index == 2)[:, None] & [True, False]))


def test_an_evaluation_names_the_pairs():
    result = evaluate(fit(X, Y, TABLE, "hcp"), X, Y, groups=TABLE)
    assert result.by_group.index[:2].tolist() == [("north", 0), ("south", 0)]


def test_named_columns_are_matched_by_name():
    numbers = pd.DataFrame({"site": GROUPS % 5, "patient": GROUPS // 5})
    cp, asked = fit(X, Y, numbers, "personalized"), numbers[4:12]
    expected = cp.predict_interval(X[4:12], groups=asked)
    for swapped in (asked[["patient", "site"]], [asked["patient"], asked["site"]]):
        np.testing.assert_array_equal(cp.predict_interval(X[4:12], groups=swapped), expected)
    with pytest.raises(InputError, match=r"had \['site', 'patient'\] in fit"):
        cp.observe(X[4:12], Y[4:12], groups=asked.rename(columns={"site": "ward"}))
