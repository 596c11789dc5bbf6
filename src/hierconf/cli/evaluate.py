"""`hierconf evaluate`."""

from typing import Annotated

import attrs
import typer

from hierconf.cli import flags
from hierconf.cli.estimator import build, default_method, estimators_for, seed_or_new
from hierconf.cli.flags import flag
from hierconf.cli.output import check_targets, emit, format_for
from hierconf.cli.reading.names import Names, Request
from hierconf.cli.reading.options import ReadOptions, with_reading_flags
from hierconf.cli.terminal import note
from hierconf.cli.wording import rows_as_lines
from hierconf.core.progress import show_progress


@with_reading_flags
def evaluate(
    context: typer.Context,
    data: flags.Data,
    *,
    y: flags.Outcome = None,
    group: flags.Group,
    x: flags.Covariates = None,
    time: flags.Time = None,
    method: Annotated[
        list[str] | None, flag("--method", "M", "A method. Repeat to compare. By default auto.")
    ] = None,
    score: flags.Score = None,
    model: flags.Model = None,
    settings: flags.Settings = None,
    alpha: flags.Alpha = None,
    y_range: flags.YRange = None,
    by: Annotated[
        str | None, flag("--by", "COL", "Also give coverage for each value of this column.")
    ] = None,
    repeats: Annotated[int, flag("--repeats", "N", "Repeat with new draws.", min=1)] = 1,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    style: flags.Style = None,
    out: flags.Out = None,
    reading: ReadOptions,
) -> None:
    """Measure coverage and size on held-out groups, or rows for observed-group methods."""
    from hierconf.cli import notes
    from hierconf.cli.figures import report, strata_for
    from hierconf.cli.reading.study import read_study
    from hierconf.study.evaluation import evaluate_each

    flags.require_outcome(y, reading.wide)
    alphas, names = flags.alphas(alpha), Names.of(y, group, x or [], time, reading.wide)
    check_targets({"--out": out}, [data])
    style, seed = format_for(style, out), seed_or_new(seed)
    methods = list(dict.fromkeys(method or [default_method(names)]))
    chosen = estimators_for(methods, score, model, settings or [], names)
    options = attrs.evolve(reading, y_range=flags.y_range(y_range))
    study = read_study(Request(data, keep=[] if by is None else [by]), None, names, options)
    for text in notes.on_the_data(study, [arguments["method"] for arguments in chosen]):
        note(f"Note: {text}")
    estimators = {
        name: build(arguments, study, seed, None)
        for name, arguments in zip(methods, chosen, strict=True)
    }
    asked = {"groups": study.groups, "time": names.time, **strata_for(study, by)}
    asked |= {"n_repeats": repeats, "random_state": seed, "n_jobs": jobs}
    with show_progress(), rows_as_lines(study.data.line, study.data.cells.source):
        results = {
            level: evaluate_each(estimators, study.data.X, study.y, alpha=level, **asked)
            for level in alphas
        }
    result = report(study, results, by, seed, repeats, to_read=style is flags.Format.table)
    emit(result, style, out, context.meta["command"])
