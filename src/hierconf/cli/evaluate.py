"""`hierconf evaluate`."""

from typing import Annotated, Any

from hierconf.cli import flags
from hierconf.cli.estimator import build, estimators_for, seed_or_new
from hierconf.cli.flags import Format, flag
from hierconf.cli.output import Result, check_targets, emit, format_for
from hierconf.cli.reading.options import ReadOptions
from hierconf.core.progress import show_progress
from hierconf.registry.catalogue import name_of


def evaluate(
    data: flags.Data,
    y: flags.Outcome,
    group: flags.Group,
    x: flags.Covariates = None,
    method: Annotated[
        list[str] | None, flag("--method", "M", "A method. Repeat to compare. By default auto.")
    ] = None,
    score: flags.Score = None,
    model: flags.Model = None,
    settings: flags.Settings = None,
    alpha: flags.Alpha = 0.1,
    repeats: Annotated[int, flag("--repeats", "N", "Repeat with new draws.", min=1)] = 1,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    style: flags.Style = None,
    out: flags.Out = None,
    categorical: flags.Categorical = None,
    drop_missing: flags.DropMissing = False,
    missing: flags.Missing = None,
    not_missing: flags.NotMissing = None,
    decimal: flags.Decimal = None,
    delimiter: flags.Delimiter = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Measure coverage and size on held-out groups, or rows for observed-group methods."""
    from hierconf.cli.reading.study import read_study
    from hierconf.study import compare
    from hierconf.study.metrics import WHY_TRIVIAL

    check_targets({"--out": out}, [data])
    style, seed = format_for(style, out), seed_or_new(seed)
    chosen = estimators_for(method or ["auto"], score, model, settings or [])
    options = ReadOptions(
        categorical, drop_missing, missing, not_missing, decimal, delimiter, encoding, sheet
    )
    study = read_study(data, y, group, x or [], options)
    with show_progress():
        # Fitting each first finds a refusal before any long work, and tells what `auto` means.
        fits = [
            build(arguments, study.has_labels, seed, None).fit(
                study.X, study.y, groups=study.groups
            )
            for arguments in chosen
        ]
        named = {name_of(estimator.method_): estimator for estimator in fits}
        shared: dict[str, Any] = {"alpha": alpha, "n_repeats": repeats, "random_state": seed}
        table = compare(named, study.X, study.y, groups=study.groups, n_jobs=jobs, **shared)
    sentences = [f"{name}: {guarantee}" for name, guarantee in table["guarantee"].items()]
    sentences.append(f"Alpha {alpha:g}, seed {seed}. Every group weighs the same.")
    if (table["trivial_share"] > 0).any():
        sentences.append(WHY_TRIVIAL)
    table = _for_reading(table) if style is Format.table else table
    rows = table.reset_index().astype(object).to_numpy().tolist()
    facts = {"alpha": alpha, "seed": seed, "repeats": repeats}
    emit(Result(["method", *table.columns], rows, facts, sentences), style, out)


def _for_reading(table: Any) -> Any:
    import pandas as pd

    percent = table.filter(regex="coverage|share").map("{:.1%}".format)
    columns = {
        "coverage": percent["coverage"],
        "95% interval": percent["coverage_low"] + " to " + percent["coverage_high"],
        "size": table["size"],
        "interval score": table["interval_score"],
        "unbounded": percent["unbounded_share"],
        "trivial": percent["trivial_share"],
        "ICC": table["icc"].round(2),
    }
    return pd.DataFrame(columns)
