"""The table `value_comparisons`: the calibrated forecast beside each other source, at equal risk and in money."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from calreport.audit.completeness import LEAST_SHARE
from calreport.operations.cheapest import FEWEST_OF_EACH, Cheapest
from calreport.operations.opportunities import Opportunities
from calreport.operations.rule_names import Basis, Caveat, Verdict
from calreport.operations.rules import Rule, Scale
from calreport.operations.value import cost_of, total_band, unseen_events
from calreport.site.operations import Costs
from calreport.uncertainty.bootstrap import Resamples
from calreport.verification.source_names import CALIBRATED


class Contest(NamedTuple):
    """The share of workable opportunities missed, or the cost, of two sources. Lower is better."""

    calibrated_threshold: float
    threshold: float
    calibrated_result: float
    result: float
    difference_low: float
    difference_high: float

    @property
    def verdict(self) -> Verdict:
        """The difference is the other source's result less the calibrated forecast's."""
        if self.difference_low > 0:
            return Verdict.BETTER
        return Verdict.WORSE if self.difference_high < 0 else Verdict.CANNOT_TELL


@dataclass(frozen=True)
class Comparison:
    source: str
    basis: Basis
    contest: Contest
    caveat: Caveat | None
    lead: float
    longest_lead: float
    n: int
    workable: int

    @property
    def verdict(self) -> Verdict:
        return Verdict.CANNOT_TELL if self.caveat else self.contest.verdict

    def row(self) -> dict[str, object]:
        counts = {"lead": self.lead, "longest_lead": self.longest_lead, "n": self.n, "workable": self.workable}
        difference = self.contest.result - self.contest.calibrated_result
        words = {"verdict": self.verdict.value, "note": str(self.caveat or "")}
        subject = {"source": self.source, "basis": self.basis.value}
        return {**subject, **counts, **self.contest._asdict(), "difference": difference, **words}


def comparisons(
    opportunities: Opportunities,
    rules: Mapping[str, Rule],
    cheapest: Cheapest,
    resamples: Resamples,
    caveat: Caveat | None,
) -> Iterator[Comparison]:
    """A missing or doubted forecast is a no go, which may be lucky or unlucky. So a verdict must also hold on the
    opportunities on which both sources had a say. `caveat` is any that the caller knows of."""
    operation, workable, leads = opportunities.windows.operation, opportunities.workable, opportunities.leads
    caveat = _caveat_about_the_record(opportunities) or caveat
    for name, rule in rules.items():
        if name == CALIBRATED or rule.scale is Scale.NONE:
            continue
        pair, contests = (rules[CALIBRATED], rule), dict[Basis, Callable[[np.ndarray], Contest]]()
        if workable.any():
            contests[Basis.EQUAL_RISK] = partial(at_equal_risk, pair, workable, operation.risk, resamples)
        if operation.costs and {name, CALIBRATED} <= set(cheapest.thresholds):
            thresholds = cheapest.thresholds[CALIBRATED], cheapest.thresholds[name]
            contests[Basis.COST] = partial(in_money, pair, thresholds, workable, operation.costs, resamples)
        shared = rules[CALIBRATED].has_say & rule.has_say
        for basis, contest_among in contests.items():
            contest, own_caveat = contest_among(np.ones(len(workable), dtype=bool)), caveat
            needs_check = not caveat and contest.verdict is not Verdict.CANNOT_TELL and not shared.all()
            if needs_check and (_are_few(workable[shared]) or contest_among(shared).verdict is not contest.verdict):
                own_caveat = Caveat.GAPS
            counts = len(workable), int(workable.sum())
            yield Comparison(name, basis, contest, own_caveat, leads.min(), leads.max(), *counts)


def _are_few(workable: np.ndarray) -> bool:
    return min(workable.sum(), (~workable).sum()) < FEWEST_OF_EACH


def _caveat_about_the_record(opportunities: Opportunities) -> Caveat | None:
    judged = len(opportunities.workable)
    if _are_few(opportunities.workable):
        return Caveat.FEW_OPPORTUNITIES
    if judged < LEAST_SHARE * (judged + opportunities.unjudged):
        return Caveat.UNMEASURED
    return None


def at_equal_risk(
    pair: tuple[Rule, Rule], workable: np.ndarray, risk: float, resamples: Resamples, among: np.ndarray
) -> Contest:
    """Give each source, with hindsight, the threshold that misses least while at most `risk` of its go is wrong.

    Both get the same help, and every resample chooses afresh, so the band allows for the luck in that choice.
    """
    (own_threshold, own_missed, own_draws), (threshold, missed, draws) = (
        _boldest_within_risk(rule, workable, risk, resamples, among) for rule in pair
    )
    count = (workable & among).sum()
    own_share, share = own_missed.sum() / count, missed.sum() / count
    influence = np.where(workable & among, missed.astype(float) - own_missed, np.nan)
    band = resamples.band(np.array([share - own_share]), (draws - own_draws)[:, None], influence[:, None])
    counted = (workable & among)[:, None]
    low = np.minimum(band.low, band.estimate - unseen_events(counted, (own_missed & ~missed)[:, None]) / count)
    high = np.maximum(band.high, band.estimate + unseen_events(counted, (missed & ~own_missed)[:, None]) / count)
    return Contest(own_threshold, threshold, own_share, share, max(low.item(), -1), min(high.item(), 1))


def _boldest_within_risk(
    rule: Rule, workable: np.ndarray, risk: float, resamples: Resamples, among: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return the threshold (NaN if only never going will do), what it missed, and each resample's share missed."""
    thresholds = np.append(rule.thresholds_for(risk), np.nan)[::-1]  # the most cautious first, which wins a tie
    go = rule.go(thresholds) & among[:, None]
    distinct = np.unique(go.sum(axis=0), return_index=True)[1]
    thresholds, go = thresholds[distinct], go[:, distinct]

    columns = np.hstack([go & workable[:, None], go & ~workable[:, None], (workable & among)[:, None]])
    sums = np.vstack([columns.sum(axis=0), resamples.draws.sums(columns.astype(np.float32))])  # the period itself first
    right, wrong, count = np.hsplit(sums.astype(float), [go.shape[1], 2 * go.shape[1]])
    taken = np.where(wrong <= risk * (right + wrong) + 1e-9, right, 0)
    best = taken[0].argmax()
    with np.errstate(invalid="ignore"):
        draws = 1 - taken[1:].max(axis=1) / count[1:, 0]
    return float(thresholds[best]), workable & among & ~go[:, best], draws


def in_money(
    pair: tuple[Rule, Rule],
    thresholds: tuple[float, float],
    workable: np.ndarray,
    costs: Costs,
    resamples: Resamples,
    among: np.ndarray,
) -> Contest:
    """Compare the costs at the thresholds that training chose. A go that only one source took may have been lucky."""
    workable, counted = workable[:, None], among[:, None]
    own_go, go = (rule.go(np.array([each])) & counted for rule, each in zip(pair, thresholds, strict=True))
    own_cost, cost = (cost_of(each, workable, costs) * counted for each in (own_go, go))
    band = total_band(resamples, cost - own_cost)
    swing = costs.wrong_go + costs.missed  # had such a window been unworkable, the other would not have missed it
    low = np.minimum(band.low, band.estimate - swing * unseen_events(own_go & ~go, ~workable))
    high = np.maximum(band.high, band.estimate + swing * unseen_events(go & ~own_go, ~workable))
    return Contest(*thresholds, float(own_cost.sum()), float(cost.sum()), low.item(), high.item())
