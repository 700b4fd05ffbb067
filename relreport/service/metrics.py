"""The service's state in Prometheus's format."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from relreport.base.errors import RelreportError
from relreport.service import publication, rejected
from relreport.service.health import Health
from relreport.service.spool import Spool


@dataclass
class Metrics:
    root: Path
    health: Health

    def collect(self) -> Iterator[Metric]:
        yield from self._freshness()
        yield from self._queue()
        yield from self._failures()
        asked = publication.status(self.root, publication.SITE).get("questions")
        if asked is not None:
            yield GaugeMetricFamily("relreport_open_questions", "Open questions.", len(asked))
            yield GaugeMetricFamily(
                "relreport_open_questions_customer_minutes",
                "Customer-minutes at stake in the open questions.",
                sum(each["customer_minutes"] or 0 for each in asked),
            )

    def _freshness(self) -> Iterator[Metric]:
        published = {
            part: at
            for part, series in (("figures", publication.FIGURES), ("site", publication.SITE))
            if (at := publication.status(self.root, series).get("published_at"))
        }
        yield _times("published", "When each part was last published.", "part", published)
        with suppress(RelreportError):  # a damaged journal, which shows as a failure
            arrivals = self.health.progress.last_arrivals()
            yield _times("last_arrival", "When each source last gave outages.", "source", arrivals)

    def _queue(self) -> Iterator[Metric]:
        spool = Spool(self.root)
        waiting = spool.waiting()
        yield GaugeMetricFamily("relreport_queued_jobs", "Files and POSTs that wait.", len(waiting))
        yield GaugeMetricFamily(
            "relreport_queue_age_seconds",
            "How long the oldest of them has waited.",
            time.time() - spool.arrived_at(waiting[0]) if waiting else 0,
        )
        yield GaugeMetricFamily(
            "relreport_refused_files",
            "Refusals that lie in inbox/rejected.",
            len(rejected.reason_files(self.root)),
        )

    def _failures(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("relreport_up", "Whether each part works.", labels=["part"])
        for part, is_up in self.health.parts().items():
            up.add_metric([part], is_up)
        yield up
        progress = self.health.progress
        failed = CounterMetricFamily("relreport_failed_runs", "Runs that failed.", labels=["stage"])
        for stage in progress.stages():
            failed.add_metric([stage], progress.last(stage).failures_in_all)
        yield failed


def _times(name: str, meaning: str, label: str, times: dict[str, str]) -> Metric:
    metric = GaugeMetricFamily(f"relreport_{name}_timestamp_seconds", meaning, labels=[label])
    for value, at in times.items():
        metric.add_metric([value], datetime.fromisoformat(at).timestamp())
    return metric
