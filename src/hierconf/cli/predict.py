"""`hierconf predict`."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import typer

from hierconf.cli import flags
from hierconf.cli.estimator import build, default_method, estimators_for, seed_or_new, with_option
from hierconf.cli.flags import flag
from hierconf.cli.output import check_targets, emit, format_for
from hierconf.cli.reading.names import Names, Request
from hierconf.cli.reading.options import ReadOptions, with_reading_flags
from hierconf.cli.terminal import note
from hierconf.cli.wording import rows_as_lines
from hierconf.core.errors import InputError
from hierconf.core.extras import require_extra
from hierconf.core.files import write_whole
from hierconf.core.progress import show_progress

if TYPE_CHECKING:
    from hierconf.cli.answers import Answers
    from hierconf.cli.reading.study import Study

PICTURES = ("png", "svg", "pdf")


@with_reading_flags
def predict(
    context: typer.Context,
    data: flags.Data,
    *,
    y: flags.Outcome = None,
    group: flags.Group,
    x: flags.Covariates = None,
    time: flags.Time = None,
    new: Annotated[str | None, flag("--new", "FILE", "The rows to predict.")] = None,
    keep: Annotated[
        list[str] | None, flag("--keep", "COL", "Copy this column of --new to the results.")
    ] = None,
    check: Annotated[
        bool, flag("--check", None, "Judge the measured outcomes in --new against their sets.")
    ] = False,
    method: Annotated[
        str | None, flag("--method", "M", "A method. By default auto, or with --time forecast.")
    ] = None,
    score: flags.Score = None,
    model: flags.Model = None,
    settings: flags.Settings = None,
    alpha: flags.Alpha = None,
    y_range: flags.YRange = None,
    seed: flags.Seed = None,
    jobs: flags.Jobs = None,
    style: flags.Style = None,
    out: flags.Out = None,
    plot: Annotated[Path | None, flag("--plot", "FILE", "Draw the sets: PNG, SVG or PDF.")] = None,
    reading: ReadOptions,
) -> None:
    """Give a prediction set for each row of --new, or without covariates for a group."""
    from hierconf.cli import notes
    from hierconf.cli.reading.study import read_study
    from hierconf.cli.results import result_of

    flags.require_outcome(y, reading.wide)
    alphas, names = flags.alphas(alpha), Names.of(y, group, x or [], time, reading.wide)
    check_targets({"--out": out, "--plot": plot}, [data, new])
    style, seed = format_for(style, out), seed_or_new(seed)
    _check_request(data, new, {"--x": x, "--time": time, "--keep": keep, "--check": check}, plot)
    method = default_method(names) if method is None else method
    (arguments,) = estimators_for([method], score, model, settings or [], names)
    options = attrs.evolve(reading, y_range=flags.y_range(y_range))
    observed = getattr(arguments["method"], "observed_group", False)
    if new is not None and not (names.x or observed or check):
        raise InputError(
            "Without --x, every new group has the same set. Leave --new out, or add --check to "
            "judge its outcomes. For known groups, use --time COL or --method personalized."
        )
    request = None if new is None else Request(new, keep or [], check, needs_group=observed)
    study = read_study(Request(data), request, names, options)
    for text in notes.on_the_data(study, [arguments["method"]]):
        note(f"Note: {text}")
    with show_progress():
        estimator, answers = _fit_and_ask(study, arguments, alphas, seed, jobs)
    for text in notes.on_the_sets(study, answers, estimator):
        note(f"Note: {text}")
    picture = None
    if plot:
        from hierconf.cli.picture import render

        picture = render(study, answers, estimator, plot.suffix.lower()[1:])
    emit(result_of(study, answers, estimator), style, out, context.meta["command"])
    if plot and picture:
        write_whole(plot, picture)


def _fit_and_ask(
    study: "Study",
    arguments: dict[str, Any],
    alphas: tuple[float, ...],
    seed: int,
    jobs: int | None,
) -> tuple[Any, "Answers"]:
    from hierconf.cli.answers import Question, ask
    from hierconf.cli.visits import in_time_order, steps_ahead

    method, ahead = arguments["method"], None
    if study.new is not None and getattr(method, "horizon", None) is not None:
        ahead = steps_ahead(study, study.new, method.time)
        method = with_option(method, "horizon", max(method.horizon, int(ahead.max())))
    estimator = build(arguments | {"method": method}, study, seed, jobs)
    ordered = in_time_order(study, method)
    with rows_as_lines(ordered.data.line, study.data.cells.source):
        estimator.fit(ordered.data.X, ordered.y, groups=ordered.groups)
    question, asked = Question.of(study, estimator.method_.observed_group, ahead), study.new
    with rows_as_lines(asked.line, asked.cells.source) if asked else nullcontext():
        return estimator, ask(estimator, question, alphas, study.limits)


def _check_request(data: str, new: str | None, needing: dict[str, Any], plot: Path | None) -> None:
    if new is None and (name := next(filter(needing.get, needing), None)):
        raise InputError(
            f"With {name}, name the rows to predict: --new FILE, with the same columns."
        )
    if data == new == "-":
        raise InputError("DATA and --new cannot both be standard input. Save one as a file.")
    if plot is not None:
        require_extra("matplotlib", "plot", "--plot")
        if plot.suffix.lower()[1:] not in PICTURES:
            raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf.")
