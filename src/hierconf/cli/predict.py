"""`hierconf predict`."""

import io
from pathlib import Path
from typing import Annotated, Any

import attrs

from hierconf.cli import flags
from hierconf.cli.estimator import build, estimators_for, seed_or_new
from hierconf.cli.flags import flag
from hierconf.cli.output import Result, check_targets, emit, format_for
from hierconf.cli.reading.options import ReadOptions
from hierconf.cli.terminal import note
from hierconf.core.errors import InputError
from hierconf.core.extras import require_extra
from hierconf.core.files import write_whole
from hierconf.core.progress import show_progress
from hierconf.registry.catalogue import name_of

PICTURES = ("png", "svg", "pdf")


def predict(
    data: flags.Data,
    y: flags.Outcome,
    group: flags.Group,
    x: flags.Covariates = None,
    new: Annotated[str | None, flag("--new", "FILE", "The rows to predict.")] = None,
    keep: Annotated[
        list[str] | None, flag("--keep", "COL", "Copy this column of --new to the results.")
    ] = None,
    method: Annotated[str, flag("--method", "M", "A method. By default auto.")] = "auto",
    score: flags.Score = None,
    model: flags.Model = None,
    settings: flags.Settings = None,
    alpha: flags.Alpha = 0.1,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    style: flags.Style = None,
    out: flags.Out = None,
    plot: Annotated[Path | None, flag("--plot", "FILE", "Draw the sets: PNG, SVG or PDF.")] = None,
    categorical: flags.Categorical = None,
    drop_missing: flags.DropMissing = False,
    missing: flags.Missing = None,
    not_missing: flags.NotMissing = None,
    decimal: flags.Decimal = None,
    delimiter: flags.Delimiter = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Give a prediction set for each row of --new, or without covariates for a group."""
    from hierconf.cli.reading.study import read_study

    check_targets({"--out": out, "--plot": plot}, [data, new])
    style, seed = format_for(style, out), seed_or_new(seed)
    _check_request(data, new, bool(x or keep), plot)
    (arguments,) = estimators_for([method], score, model, settings or [])
    options = ReadOptions(
        categorical, drop_missing, missing, not_missing, decimal, delimiter, encoding, sheet
    )
    study = read_study(data, y, group, x or [], options)
    observed = getattr(arguments["method"], "observed_group", False)
    rows = study.read_new(new, observed, keep or [])
    with show_progress():
        estimator = build(arguments, study.has_labels, seed, jobs)
        estimator.fit(study.X, study.y, groups=study.groups)
        sets = estimator.predict_set(rows.X, alpha=alpha, groups=rows.groups)
        points = estimator.predict(rows.X, groups=rows.groups)
    if observed and (unseen := sorted(set(rows.groups) - set(study.groups))):
        note(
            f"Note: {len(unseen)} group(s) of --new have no rows in {data}, such as {unseen[0]!r}."
        )
    picture = _draw(study, rows, sets, points, plot) if plot else None
    emit(_result(rows.shown, sets, points, estimator, alpha), style, out)
    if plot and picture:
        write_whole(plot, picture)


def _check_request(data: str, new: str | None, covariates: bool, plot: Path | None) -> None:
    if covariates and new is None:
        raise InputError(
            "With --x or --keep, name the rows to predict: --new FILE, with the same columns."
        )
    if data == new == "-":
        raise InputError("DATA and --new cannot both be standard input. Save one as a file.")
    if plot is not None:
        require_extra("matplotlib", "plot", "--plot")
        if plot.suffix.lower()[1:] not in PICTURES:
            raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf.")


def _draw(study: Any, rows: Any, sets: Any, points: Any, path: Path) -> bytes:
    from hierconf.cli.picture import draw

    image = io.BytesIO()
    draw(study, rows, sets, points).savefig(image, format=path.suffix.lower()[1:], dpi=120)
    return image.getvalue()


def _result(
    shown: dict[str, list[Any]], sets: Any, points: Any, estimator: Any, alpha: float
) -> Result:
    columns = {"prediction": points.tolist()}
    if hasattr(sets, "classes"):
        columns |= {"labels": [one.labels for one in sets], "size": sets.size.tolist()}
    else:
        columns |= {name: getattr(sets, name).tolist() for name in ("lower", "upper", "size")}
        columns["intervals"] = [one.intervals for one in sets]
    names = list(shown)
    for index, name in enumerate(
        names
    ):  # the results keep their names, so that scripts can rely on them
        while names[index] in columns or (names[index] != name and names[index] in shown):
            names[index] = f"input_{names[index]}"
    method, seed = name_of(estimator.method_), estimator.random_state
    sentences = [str(sets.guarantee), f"Method {method}, alpha {alpha:g}, seed {seed}."]
    if not sets.exact:
        sentences.append("The ends come from a numeric search and are rounded outwards.")
    guarantee = attrs.asdict(sets.guarantee) | {"text": str(sets.guarantee)}
    return Result(
        [*names, *columns],
        [list(row) for row in zip(*shown.values(), *columns.values(), strict=True)],
        {
            "method": method,
            "alpha": alpha,
            "seed": seed,
            "exact": sets.exact,
            "guarantee": guarantee,
        },
        sentences,
    )
