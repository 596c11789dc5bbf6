"""The question and the promise of `hierconf predict`, in words and as fields of JSON."""

from typing import Any

import attrs

from hierconf.cli.answers import Answers, Asked
from hierconf.cli.reading.study import Study
from hierconf.cli.wording import guarantee_in_flags
from hierconf.core.guarantee import Guarantee, assuming, percent
from hierconf.core.sets import PredictionSets

AS_SHOWN = "each visit comes at the time and with the covariates shown"
"""What --ahead adds. Peers are scored at their true times, and its own are only expected."""


def question_in_words(study: Study, answers: Answers) -> str:
    question, y = answers.question, study.names.y
    guarantee = answers.sets[answers.least_alpha].guarantee
    if question.y is not None:
        if guarantee.unit == "group":
            return f"Which groups have unusual values of {y}?"
        return f"Which {'latest ' * (question.asked is Asked.LATEST)}values of {y} are unusual?"
    if guarantee.unit == "visit":
        n = 1 if question.ahead is None else int(question.ahead.max())
        return f"What will {y} be at the next {'visit' if n == 1 else f'{n} visits'}?"
    if guarantee.unit == "group":
        return f"Which band holds a new group's values of {y}?"
    if guarantee.unit == "population" and guarantee.loss is None:
        return f"Where do {percent(guarantee.coverage)} of the values of {y} lie?"
    return f"What will {y} be in a {'new' if question.groups is None else 'known'} group?"


def guarantee_of(answers: Answers, alpha: float) -> Guarantee:
    """The strongest guarantee that holds for every row whose set says anything."""
    proof = answers.proofs.get(alpha)
    if proof is not None and (proof.proved | answers.trivial[alpha]).all():
        return _for_question(proof.guarantee, answers)
    return _for_question(answers.sets[alpha].guarantee, answers)


def promise(answers: Answers, alpha: float) -> list[str]:
    """Paragraphs. Those of --ahead and --check-latest say which rows have a proof."""
    proof = answers.proofs.get(alpha)
    if proof is None:
        return [str(guarantee_of(answers, alpha))]
    theorem = _for_question(proof.guarantee, answers)
    n, n_proved = len(proof.proved), int(proof.proved.sum())
    of_numbers = isinstance(answers.sets[alpha], PredictionSets)  # all labels is a usual answer
    n_trivial = int((answers.trivial[alpha] & ~proof.proved).sum()) if of_numbers else 0
    paragraphs = []
    if n_proved:
        rows = "every row" if n_proved == n else f"the {n_proved:,} of {n:,} rows marked proved"
        paragraphs.append(f"This is proved for {rows}. {theorem}")
    if n_extrapolated := n - n_proved - n_trivial:
        also = "" if n_proved else f", and {theorem.assumes}"
        paragraphs.append(
            f"Not proved: {n_extrapolated:,} of {n:,} rows are extrapolated, since too few other "
            f"groups have reached their visit. Their sets aim to cover {theorem.covers} "
            f"{percent(theorem.coverage)} of the time, if the errors there are like those at the "
            f"latest visit that enough groups have reached{also}. A shock that those errors do not "
            "show can miss many groups at once."
        )
    if n_trivial:
        paragraphs.append(
            f"Nothing is claimed for {n_trivial:,} of {n:,} rows, whose sets hold every outcome."
        )
    return paragraphs


def as_fields(answers: Answers, alpha: float) -> dict[str, Any]:
    """A loss or a weight is a function, so JSON says only whether there is one."""
    guarantee = guarantee_of(answers, alpha)
    fields = attrs.asdict(guarantee)
    fields |= {name: fields[name] is not None for name in ("loss", "weight")}
    return fields | {"text": " ".join(promise(answers, alpha))}


def _for_question(guarantee: Guarantee, answers: Answers) -> Guarantee:
    guarantee = guarantee_in_flags(guarantee)
    return assuming(guarantee, AS_SHOWN) if answers.question.asked is Asked.AHEAD else guarantee
