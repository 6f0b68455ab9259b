"""The findings on money, on the rule, and on whether the verdicts hold."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from qbf_jax.phrases import Statement, amount, bracketed, counted, joined, percent
from qbf_jax.report.exhibits.money_tables import lasting_fits, noise_fits
from qbf_jax.report.study import verdicts
from qbf_jax.report.study.conduct import Study
from qbf_jax.report.study.money import Saving
from qbf_jax.report.words import benchmark
from qbf_jax.scores.study import LASTING

_MOSTLY = 0.75  # of the verdicts
_FAR_APART = 1.5  # one model's saving over another's
_TRIFLE = 0.01
_MOST_AMOUNTS = 3
_RISKY = 0.25  # of the units that the rule binds


def stability(study: Study) -> Iterator[Statement]:
    found, clear = study.stability, study.is_clear
    if not found.done or not clear.any():
        return
    kept, reversed_ = (clear & found.always_stays).sum(), (clear & found.reverses.any(axis=0)).sum()
    n_refits = len(found.done)
    refits = {1: "the refit", 2: "both refits"}.get(n_refits, f"all {n_refits} refits")
    if study.question.basis == verdicts.FACE_VALUE:
        claim = (
            f"Of the {counted(clear.sum(), 'unit')} above or below "
            f"{benchmark(study.question.quantile)}, {kept:,} stay{'s' * int(kept == 1)} on that "
            f"side in {refits}."
        )
        detail = []
    else:
        verb = "holds" if kept == 1 else "hold"
        claim = f"{kept:,} of the {counted(clear.sum(), 'clear verdict')} {verb} in {refits}."
        turned = "None turns" if not reversed_ else f"{reversed_:,} turn{'s' * int(reversed_ == 1)}"
        detail = [f"{turned} into the opposite verdict{' in at least one' * bool(reversed_)}."]
    lost = np.sum(found.tested & ~found.stays & clear, axis=1)
    if n_refits > 1 and np.sum(lost == lost.max()) == 1:
        title = found.done[lost.argmax()][0].title
        detail.append(
            f"The refit {title[0].lower()}{title[1:]} changes the most of them: {lost.max():,}."
        )
    yield Statement(claim, " ".join(detail), "refits", bool(kept < _MOSTLY * clear.sum()))


def noise(study: Study) -> Iterator[Statement]:
    if len(fits := noise_fits(study)) < 2:
        return
    (least, low), (most, high) = fits[0], fits[-1]
    yield Statement(
        f"The average score is {low.mean[0]:.2f} with {least.lower()}, and {high.mean[0]:.2f} "
        f"with {most.lower()}.",
        f"The scores then tell {counted(study.n_told_apart(low), 'unit')} from the median in the "
        f"first case, and {study.n_told_apart(high):,} in the second.",
        "assumptions",
    )


def lasting(study: Study) -> Iterator[Statement]:
    for variation, _, failure in study.refits_of(LASTING):
        if failure:
            claim = f"It is not known what changes if {variation.title.lower()}."
            yield Statement(claim, f"That refit failed. {failure}", "refits", True)
    if not (fits := lasting_fits(study)):
        return
    (_, own), (title, other) = fits
    yield Statement(
        f"If {title.lower()}, the average score is {bracketed(other.mean, '{:.2f}'.format)}.",
        f"The scores then tell {counted(study.n_told_apart(other), 'unit')} from the median, "
        f"against {study.n_told_apart(own):,} as fitted. Which view is right is a judgement that "
        "these data can hardly make.",
        "assumptions",
    )


def gains(savings: Sequence[Saving], size: Callable[[Saving], str], whose: str = "") -> str:
    """Such as "save 8% of cost and 7% of staff"."""
    return " and ".join(
        f"{verb} {joined(parts)}"
        for verb, link, grows in (("add", "to", True), ("save", "of", False))
        if (parts := [f"{size(s)} {link} {whose}{s.name}" for s in savings if s.grows == grows])
    )


def _in_words(savings: Sequence[Saving]) -> str:
    return gains(savings, lambda one: bracketed(one.total_share, percent))


def money(study: Study) -> Iterator[Statement]:
    analysis, savings = study.analysis, study.main.savings
    if not (first := savings[0]).counted.any() or not first.actual_total:
        return
    claim = f"At the frontier, the sector{analysis.when} would {_in_words(savings)}."
    totals = joined([bracketed(one.total, amount) for one in savings])
    detail = f"That is {totals}, in the data's units." * (len(savings) <= _MOST_AMOUNTS)
    if is_open := analysis.level_is_open():
        detail += " It is as weakly founded as the level of the scores."
        if study.gaps:
            detail += (
                f" If the units that do worse than {benchmark(study.quantile)} matched it, the "
                f"sector would {_in_words(study.gaps)}, luck included."
            )
    elif not analysis.leader.model.has_noise:
        detail += " It counts all noise as inefficiency."
    shares = [own[0].total_share[0] for own in study.savings.values() if own[0].name == first.name]
    if apart := bool(np.nanmax(shares) > _FAR_APART * np.nanmin(shares) + _TRIFLE):
        ends = f"{percent(np.nanmin(shares))} to {percent(np.nanmax(shares))}"
        detail += f" Over the models, the figure for {first.name} runs from {ends}."
    yield Statement(claim, detail.strip(), "money", is_open or apart)


def rule(study: Study) -> Iterator[Statement]:
    if (decision := study.decision) is None:
        return
    rows, years, asked = decision.counted, len(decision.factors), int(decision.asked.sum())
    parts = [
        f"{percent(abs(one.path[-1, rows].sum() / (one.actual[rows].sum() or np.nan) - 1))} "
        f"{'more' if one.grows else 'less'} {one.name}"
        for one in decision.columns
    ]
    claim = f"The rule asks the sector for {joined(parts)}{f' within {years} years' * (years > 1)}."
    detail = f"It asks {asked:,} of {counted(rows.sum(), 'unit')} to improve."
    expected, is_risky = decision.overasked, False
    if asked and np.isnan(expected[0]):
        detail += " No model here can say whether they are able to."
    elif asked:
        is_risky = bool(expected[0] > _RISKY * asked)
        count = bracketed(expected, "{:,.0f}".format)
        by = study.analysis.judge
        judge = "" if by is None or study.analysis.judge_leads else f", by {by.model.title}"
        detail += (
            f" Of those{judge}, about {count} could not comply even by removing all their "
            "inefficiency."
        )
    if decision.absent:
        detail += f" It could not read {decision.absent}, which was left out."
    yield Statement(claim, detail, "rule", is_risky or bool(decision.absent))
