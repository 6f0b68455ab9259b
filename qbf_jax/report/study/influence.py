"""The firms on which the other units' results depend the most."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qbf_jax.models import STAND_IN
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.running import Task, as_seen_by, score

_MOST_FIRMS, _FIRMS_FOR_EACH = 3, 15
_LEAST_FIRMS = 3
_MOST_TRIED = 12


def most_influential(analysis: Analysis) -> np.ndarray:
    """Their codes, the greatest first, among the rows that shape the ranking's frontier."""
    run = analysis.leader
    shaping = run.task.reference or run.task.sample
    marked = run.outliers if run.task.reference is None else shaping.marked
    if (n_firms := len(np.unique(shaping.firm[~marked]))) < _LEAST_FIRMS:
        return np.arange(0)
    if run.model.has("influence"):
        by_firm = run.fit.influence(run.usable, analysis.level)
    else:
        by_firm = _gains_without_each(run.task, run.outliers)
    count = int(np.clip(n_firms // _FIRMS_FOR_EACH, 1, _MOST_FIRMS))
    return by_firm[by_firm > 0].nlargest(count).index.to_numpy()


def without_firms(task: Task, firms: np.ndarray, outliers: np.ndarray) -> Task:
    """They are marked and so shape nothing, but every other row keeps its place."""
    if task.reference is not None:
        marked = task.reference.marked | np.isin(task.reference.firm, firms)
        return task._replace(reference=replace(task.reference, marked=marked))
    marked = outliers | np.isin(task.sample.firm, firms)
    # A new search would start from other rows, and so change two things at once.
    return task.on(replace(task.sample, marked=marked, search=False), None)


def _gains_without_each(task: Task, outliers: np.ndarray) -> pd.Series:
    """How much the others' scores rise without each of the firms that are most often a peer."""
    if not task.model.has("peers"):
        peers = task.reference and as_seen_by(STAND_IN, task.reference)
        options = STAND_IN.study_options({}, bool(task.sample.undesirable.names))
        task = Task(STAND_IN, as_seen_by(STAND_IN, task.sample), peers, options, task.level)
    task, shaping = task.changed(progress=False), task.reference or task.sample
    whole = score(without_firms(task, np.arange(0), outliers))
    unit, peer, _ = whole.fit.peer_positions()
    tried = pd.Series(shaping.firm[peer[whole.usable[unit]]]).value_counts().index[:_MOST_TRIED]
    gains = {}
    for firm in tried:
        rest = score(without_firms(task, np.array([firm]), outliers))
        gains[firm] = (rest.scores["score"] - whole.scores["score"])[rest.usable].sum()
    return pd.Series(gains, dtype=float)
