"""The firms on which the other units' results depend the most."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qbf_jax.envelope.options import DeaOptions
from qbf_jax.report.study.analysis import Analysis
from qbf_jax.report.study.running import MODELS, Task
from qbf_jax.smooth.result.influence import influence

_MOST_FIRMS, _FIRMS_FOR_EACH = 3, 15
_LEAST_FIRMS = 3
_MOST_TRIED = 12


def most_influential(analysis: Analysis) -> np.ndarray:
    """Their codes, the greatest first, among the rows that shape the ranking's frontier."""
    run = analysis.runs[analysis.lead]
    shaping = run.task.reference or run.task.sample
    marked = run.outliers if run.task.reference is None else shaping.marked
    if (n_firms := len(np.unique(shaping.firm[~marked]))) < _LEAST_FIRMS:
        return np.arange(0)
    if analysis.smooth_leads:
        by_row = np.where(run.usable, influence(run.fit.sample, run.fit.posterior), 0)
        by_firm = pd.Series(by_row).groupby(shaping.firm).max()
    elif analysis.lead == "sfa":
        by_firm = pd.Series(_cooks_distances(analysis)).groupby(shaping.firm).sum()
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
    options = replace(task.options, fence=DeaOptions.fence) if task.model == "dea" else task.options
    return task._replace(sample=replace(task.sample, marked=marked, search=False), options=options)


def _cooks_distances(analysis: Analysis) -> np.ndarray:
    """Up to a factor: a squared residual, times the doubt about the frontier at that row."""
    logs = np.log(analysis.relative("sfa", 0.5)[["score", "lower", "upper"]].to_numpy(float))
    doubt = np.nan_to_num(logs[:, 2] - logs[:, 1], nan=1)
    return np.where(analysis.trusted("sfa"), (logs[:, 0] * doubt) ** 2, 0)


def _gains_without_each(task: Task, outliers: np.ndarray) -> pd.Series:
    """How much the others' scores rise without each of the firms that are most often a peer.

    The free disposal hull stands in for the quasi-Bayesian method, which reads the same peers.
    """
    if task.model != "dea":
        peers = task.reference and replace(task.reference, unidentified=0)
        sample = replace(task.sample, unidentified=0)
        task = Task("dea", sample, peers, DeaOptions(returns="fdh"), task.level)
    task = task._replace(options=replace(task.options, progress=False))
    run, shaping = MODELS["dea"].run, task.reference or task.sample
    whole = run(without_firms(task, np.arange(0), outliers))
    unit, peer, _ = whole.fit.peer_positions()
    tried = pd.Series(shaping.firm[peer[whole.usable[unit]]]).value_counts().index[:_MOST_TRIED]
    gains = {}
    for firm in tried:
        rest = run(without_firms(task, np.array([firm]), outliers))
        gains[firm] = (rest.scores["score"] - whole.scores["score"])[rest.usable].sum()
    return pd.Series(gains, dtype=float)
