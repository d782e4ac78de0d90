"""The reports and notices of a run's faults.

A live run asks for them each time that it settles. So a fault is looked at again only for as long
as its figures can change.
"""

from __future__ import annotations

from copy import copy
from itertools import chain, groupby

from cholla.faults.agenda import Agenda
from cholla.faults.notices import notices_of_landed, notices_of_missed
from cholla.faults.report import FaultReport
from cholla.faults.strikes import Strike
from cholla.runtime.model.network import Network


class Account:
    """Keeps a report for each strike of an agenda, and the notices of each fault."""

    def __init__(self, agenda: Agenda) -> None:
        self._agenda = agenda
        self._reports: list[FaultReport] = []
        self._notices: dict[int, list[str]] = {}
        # For each fault whose figures may yet change, the places of its strikes.
        self._open: dict[int, slice] = {}

    def _take_on_new_faults(self) -> None:
        reports = self._reports
        new = self._agenda.strikes[len(reports) :]
        for number, strikes in groupby(new, lambda strike: strike.number):
            first = len(reports)
            reports.extend(strike.measured for strike in strikes)
            self._open[number] = slice(first, len(reports))

    def so_far(
        self, network: Network, has_stabilized: bool
    ) -> tuple[tuple[FaultReport, ...], list[str]]:
        """Return the reports and the notices.

        A run that fails ends early, so only one that `has_stabilized` names faults that never came.
        """
        self._take_on_new_faults()
        missed = []
        for number, places in list(self._open.items()):
            strikes = self._agenda.strikes[places]
            self._reports[places] = [strike.report(network) for strike in strikes]
            missed += notices_of_missed(strikes) if has_stabilized else []
            if notices := notices_of_landed(strikes):
                self._notices[number] = notices
            else:
                self._notices.pop(number, None)
            if all(strike.is_finished for strike in strikes):
                del self._open[number]
        shortfalls = map(self._notices.__getitem__, sorted(self._notices))
        return tuple(self._reports), list(dict.fromkeys(chain(missed, *shortfalls)))

    def strikes_so_far(self) -> list[Strike]:
        """Return the strikes, of which those that have not landed never will."""
        self._take_on_new_faults()
        strikes = list(self._agenda.strikes)
        for places in self._open.values():
            strikes[places] = [each if each.landed else copy(each) for each in strikes[places]]
        return strikes
