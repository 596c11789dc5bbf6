import numpy as np

from hierconf.datasets import load_sleepstudy


def test_it_is_the_papers_162_rows():
    data = load_sleepstudy()
    assert list(data.X.columns) == ["Days", "Baseline"]
    assert np.unique(data.groups, return_counts=True)[1].tolist() == [9] * 18
    assert data.X.agg(["min", "max"]).round().to_numpy().tolist() == [[1, 199], [9, 322]]
    assert (round(data.y.min()), round(data.y.max())) == (194, 466)
