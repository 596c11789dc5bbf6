"""The quantile forms of scikit-learn's regressors, and of LightGBM's, XGBoost's and CatBoost's."""

from typing import Any

from hierconf.models.scikit_parts import comes_from


def quantile_form(estimator: Any, level: float) -> Any:
    """The estimator, which is ours to change, set to this quantile. None if it cannot be."""
    from sklearn.linear_model import LinearRegression, QuantileRegressor
    from sklearn.pipeline import Pipeline

    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        last = quantile_form(last, level)
        return None if last is None else estimator.set_params(**{name: last})
    if type(estimator) is LinearRegression:
        return QuantileRegressor(quantile=level, alpha=0, fit_intercept=estimator.fit_intercept)
    settings = _settings(estimator, level)
    if settings is None:
        return None
    estimator.set_params(**settings)
    return estimator


def _settings(estimator: Any, level: float) -> dict[str, Any] | None:
    params = estimator.get_params(deep=False)
    if comes_from(estimator, "lightgbm"):
        return {"objective": "quantile", "alpha": level}
    if comes_from(estimator, "xgboost"):
        return {"objective": "reg:quantileerror", "quantile_alpha": level}
    if comes_from(estimator, "catboost"):  # it has two names for the loss, and refuses both at once
        return {
            "objective" if "objective" in params else "loss_function": f"Quantile:alpha={level}"
        }
    if "quantile" in params:
        return {"quantile": level, **({"loss": "quantile"} if "loss" in params else {})}
    if {"loss", "alpha", "n_estimators"} <= params.keys():  # GradientBoostingRegressor
        return {"loss": "quantile", "alpha": level}
    return None
