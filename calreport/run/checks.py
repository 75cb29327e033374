"""Verification, the audit and operations, for every variable and period, gathered into the tables."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from calreport.audit.delivery import Archive
from calreport.audit.findings import Check, Finding, Reason, Status
from calreport.audit.limits import unscored_limit
from calreport.audit.monthly import monthly
from calreport.audit.verdicts import shortfalls_from
from calreport.models.calibration import Calibration
from calreport.pairing.periods import TRAINING, Period
from calreport.pairing.sample import Sample
from calreport.report.findings import findings_table
from calreport.run.direction_checks import direction_tasks
from calreport.run.found import Found
from calreport.run.operation_checks import operation_tasks
from calreport.run.parallel import Crew
from calreport.run.schemas import schemas, table_of
from calreport.run.shared_tasks import Kind
from calreport.run.site_data import SiteData
from calreport.run.variable_checks import variable_tasks
from calreport.site import Site
from calreport.verification import data_tables
from calreport.verification.skill import skill_horizons

Tables = dict[str, pd.DataFrame]
VERIFYING = "Verifying"


def start_checks(
    data: SiteData,
    periods: Mapping[str, Period],
    calibration: Calibration,
    training: dict[str, Sample],
    crew: Crew,
    *,
    is_bulky: bool,
) -> Callable[[Tables], Tables]:
    """Queue the checks, and return a function that finishes them and adds their tables to those that it is given.

    A frozen calibration has no `training` samples. A bulky site's checks are sent to no worker.
    """
    scored = [period for period in periods.values() if training or period.name != TRAINING]
    reported = [period for period in scored if period.reported]
    shown = [periods[TRAINING]] if training else reported

    of_training: list[Callable[[], Found]] = []
    tasks: list[Callable[[], Found]] = []
    for period in scored:
        own = variable_tasks(data, period, calibration, training, shown=period in shown)
        (of_training if period.name == TRAINING else tasks).extend(own)
    for period in reported:
        tasks += direction_tasks(data, period, calibration.reference)
        tasks += operation_tasks(data, period, calibration)
    from_tasks = crew.start(tasks, Kind.KEPT if is_bulky else Kind.ORDINARY, stage=VERIFYING)
    from_training = crew.start(of_training, Kind.KEPT if is_bulky else Kind.HEAVY, stage=VERIFYING)

    def finish(known: Tables) -> Tables:
        deliveries = [_count_deliveries(data, period, calibration) for period in reported]
        background = _background(data, shown, calibration)
        return _gathered(data.site, reported, known, [*from_training, *from_tasks, *deliveries, background])

    return finish


def _gathered(site: Site, reported: Sequence[Period], known: Tables, results: Sequence[Found]) -> Tables:
    parts = defaultdict(list, {name: [table] for name, table in known.items()})
    for found in results:
        for name, part in found.tables:
            parts[name].append(part)
    for period in reported:
        findings = [finding for found in results if found.period == period.name for finding in found.findings]
        findings = _concluded(site, findings)
        parts["findings"].append(findings_table(findings, site.variables).assign(period=period.name))
        parts["limits"].append(_limits_table(findings).assign(period=period.name))

    tables = {name: table_of(name, parts[name]) for name in schemas()}
    tables["monthly"] = tables["monthly"].sort_values("month", kind="stable", ignore_index=True)
    tables["skill_horizons"] = skill_horizons(tables["skill"])
    return tables


def _count_deliveries(data: SiteData, period: Period, calibration: Calibration) -> Found:
    site, reference, found = data.site, calibration.reference, Found(period.name)
    archive = Archive(data.pairs, data.extent, period, reference.schedule, site.audit.delivery)
    for name in site.variables:
        counts = {"delivery": archive.delivery(name)}
        if name in data.pairs.records:
            counts["downtime"] = archive.downtime(name, reference.sensor_hours.get(name, np.ones(24)))
        for table, count in counts.items():
            found.add(table, [count.table])
            found.add("gaps", count.gaps)
            found.findings.append(replace(count.finding, variable=name))
    for limit in site.audit.limits:
        if limit.variable not in data.pairs.records:  # a direction that is unmarked, or unmeasured
            unscored = unscored_limit(limit, data.pairs.horizons, Reason.NOT_AUDITED)
            found.findings.append(replace(unscored, variable=limit.variable))
    return found


def _background(data: SiteData, shown: Sequence[Period], calibration: Calibration) -> Found:
    site, found = data.site, Found()
    found.add("availability", data_tables.availability(data.pairs, data.extent))
    for period in shown:
        wanted = site.report.example_issues
        found.add("examples", data_tables.examples(data.pairs, period, wanted, site.variables, calibration.variables))
    for name, reference in calibration.reference.variables.items():
        if name in site.responses:
            found.add("monthly", monthly(TRAINING, name, reference.daily))
    return found


def _concluded(site: Site, findings: Sequence[Finding]) -> list[Finding]:
    """Put a period's findings in order. An operation passes only if nothing is amiss with its variables."""
    ordered = [finding for name in site.variables for finding in findings if finding.variable == name]
    for operation in site.operations:
        own = next(finding for finding in findings if finding.operation == operation.name)
        shortfalls = shortfalls_from(each for each in findings if each.variable in operation.limits)
        is_too_close_to_call = (own.status, own.reason) == (Status.INCONCLUSIVE, Reason.MEASURED)
        if shortfalls and is_too_close_to_call:  # it needs the warning no less than one that would have passed
            own = replace(own, withheld=shortfalls[0])
        ordered.append(own.unless(shortfalls))
    return ordered


def _limits_table(findings: Sequence[Finding]) -> pd.DataFrame:
    limits = [finding for finding in findings if finding.check is Check.LIMIT]
    return pd.DataFrame({"variable": each.variable, **each.numbers, "status": each.status.value} for each in limits)
