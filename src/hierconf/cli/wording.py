"""The library's messages speak Python. This is the one place that turns them into flags."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from shlex import quote
from typing import Any

from hierconf.core.errors import InputError

NAME = r"""['"](.+?)['"]"""
FREE = r"(?<![\w.'-])(?<!--set )"
"""Not part of a flag, or of the user's own quoted text."""
ALONE = "in place of --method and its options"
OPTIONS = {
    "by": "method",
    "extrapolate": "method",
    "horizon": "method",
    "n_subsamples": "method",
    "ordered": "method",
    "season": "method",
    "split": "method",
    "family": "score",
    "shift": "score",
    "spread": "score",
    "transform": "score",
}


def _setting(match: re.Match[str]) -> str:
    value = match[2].strip("'").replace("True", "true").replace("False", "false")
    return f"--set {OPTIONS[match[1]]}.{match[1]}={value or 'COL'}"


PHRASES: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    # Whole sentences, where the way out on the command line is another.
    (
        rf"sort the rows by it, or use method=Forecast\(time={NAME}\), which takes [\w ]+",
        lambda match: f"add --time {quote(match[1])}, which sorts the rows by it",
    ),
    (
        r"Ask for one row a group and observe it before the next, or use .* with ahead=\.",
        f"Keep one row a group in --new or, for several visits ahead, use --time COL {ALONE}.",
    ),
    (
        rf"use method=Forecast\(time={NAME}\)",
        lambda match: f"use --time {quote(match[1])} {ALONE}",
    ),
    (
        r"Forecast\(extrapolate=True\) assumes",
        f"--method forecast --set method.extrapolate=true, {ALONE}, assumes",
    ),
    (r"Forecast\(extrapolate=True\)", "Adding --set method.extrapolate=true"),
    (r"call fit on all the rows", "keep it in the data alone"),
    (r"count them in ahead=", "give each a row in --new"),
    (r"Leave nonconformity out", "Leave --score out"),
    (
        r"Convert it with pandas\.to_datetime\.",
        "To read them as dates, give their pattern with --date-format, as in %Y-%m, and do not "
        "name the column in --categorical.",
    ),
    (r"name the time column with time=", "name the time column with --time"),
    (
        r"Name a column of X with by=, or use GroupConformalClassifier",
        "Name a column of --x with --set method.by=COL, or read the outcome as labels with "
        "--categorical",
    ),
    (r"Use GroupConformalClassifier\.", "Read the outcome as labels with --categorical."),
    (r"Pass an array or data frame with", "Name them with --x:"),
    (r"If y lacks a class, pass it as a categorical that lists them all\. ", ""),
    (r"For logits, pass scipy.*", "Convert logits to probabilities first."),
    (r"Transformed\(shift=\.\.\.\), which now has shift=", "--set score.shift, which is now "),
    (r"Precomputed\(columns=\S*\)", "--set model.columns=COL"),
    (r", or pass QuantileResidual\(.*?\)", ""),
    (r"Pass an X that has it", "Add it with --x"),
    (r"Pass X, or leave model=None", "Add --x, or leave --model out"),
    (r"Pass X, or leave slopes empty", "Add --x, or leave --set method.slopes out"),
    (r", or pass X=None", ", or leave out --x and --time"),
    (r"with X=None", "without --x"),
    (r", or pass a scikit-learn model that keeps X sparse", ""),
    (r"or fit on groups that have it", "or add groups that have it to the data"),
    (r"lie in y_range \((.*?)\)", r"lie in the range \1"),
    (r"^y is\b", "The outcome is"),
    (r"which fit never saw", "which the data lack"),
    (r"every possible label is known at fit", "every possible label occurs in the data"),
    (r"Lower n_subsamples\b", "Lower --set method.n_subsamples"),
    (r"lower n_subsamples\b", "lower --set method.n_subsamples"),
    # Arguments.
    (r"\bNormalizedResidual\((spread='[\w-]+')\)", r"\1"),
    (r"\b(method|model)='([\w-]+)'", r"--\1 \2"),
    (r"\bnonconformity='([\w-]+)'", r"--score \1"),
    (rf"{FREE}alpha=([\d.e-]*\d)", r"--alpha \1"),
    (rf"{FREE}(?:the option )?({'|'.join(OPTIONS)})=('[\w-]+'|[\d.e-]*\d|\w*)", _setting),
    (r"\by_range=\((\S+), (\S+)\)", r"--y-range (\1 to \2)"),
    (r"\by_range\b", "--y-range"),
    (r"\b([Cc]olumn (?:'[^']*'|\d+)) of X\b", r"\1"),
    (r"\b(columns?) of X\b", r"\1 of --x"),
    (r"\brow(?: of X|'s X)\b", "row"),
    (r"\bX (?=is the|has other|needs|must hold prob)", "--x "),
    (r"\b(your|see) X\b", r"\1 covariates"),
]


def in_flags(text: str) -> str:
    for pattern, replacement in PHRASES:
        text = re.sub(pattern, replacement, text)
    return text


@contextmanager
def rows_as_lines(line: Callable[[int], str], source: str) -> Iterator[None]:
    """Inside, errors and warnings name a file's lines, where the library counts rows from 0."""

    def located(message: object) -> str:
        def place(match: re.Match[str]) -> str:
            try:
                found = line(int(match[2]))
            except IndexError:
                return match[0]
            return f"{found.capitalize() if match[1] == 'R' else found} of {source}"

        return re.sub(r"\b([Rr])ow (\d+)\b", place, str(message))

    def show(message: Warning | str, *where: Any, **more: Any) -> None:
        outer(located(message), *where, **more)

    outer, warnings.showwarning = warnings.showwarning, show
    try:
        yield
    except InputError as error:
        error.args = (located(error),)
        raise
    finally:
        warnings.showwarning = outer
