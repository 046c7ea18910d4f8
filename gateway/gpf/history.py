"""The mirror's Cumulative and Historical Value Store, less what an earlier tenant used.

The meter knows nothing of a change of tenancy, and goes on reporting whole weeks and months.
"""

from collections.abc import Iterator
from copy import deepcopy

from devices.basics.times import local_midnight
from devices.core.clusters.flags import NO_TOTAL
from devices.core.gbz import mirrored
from devices.metering import privacy
from devices.metering.history import History, Period, period_start
from devices.metering.state import MeterState
from devices.metering.step import Step
from devices.metering.units import MILLIPENNY, WH
from devices.zcl import model

Withheld = dict[str, tuple[int, int]]
"""For each period in which a tenancy ended, the energy and the cost that were the old tenant's."""


def take_history(state: MeterState, values: model.Fields, withheld: Withheld) -> None:
    for kind, ago, period in _periods(state.history):
        watt_hours = values.get(mirrored.energy_name(kind, ago))
        if watt_hours is None or _ends(kind, period) <= state.hidden_before:
            continue
        energy, cost = watt_hours * WH, values.get(mirrored.cost_name(kind, ago), 0) * MILLIPENNY
        known = watt_hours != NO_TOTAL[kind]
        if local_midnight(period.start) < state.hidden_before:
            hidden = withheld.setdefault(_key(kind, period), (energy * known, cost))
            energy, cost = max(energy - hidden[0], 0), cost - hidden[1]
        period.energy, period.cost = energy if known else None, cost


def hide(step: Step, withheld: Withheld) -> None:
    """Let a change of tenancy take effect if its time has come, and note what it took away."""
    state = step.state
    before, hidden_before = deepcopy(state.history), state.hidden_before
    privacy.follow_restriction(step)
    if state.hidden_before == hidden_before:
        return
    earlier = dict(withheld)
    withheld.clear()
    for (kind, _, old), (_, _, new) in zip(_periods(before), _periods(state.history), strict=True):
        is_shared = local_midnight(old.start) < state.hidden_before < _ends(kind, old)
        if is_shared and old.energy is not None:
            energy, cost = earlier.get(_key(kind, old), (0, 0))
            withheld[_key(kind, old)] = (
                energy + old.energy - (new.energy or 0),
                cost + old.cost - new.cost,
            )


def _periods(history: History) -> Iterator[tuple[model.Period, int, Period]]:
    kinds: dict[model.Period, list[Period]] = {
        "day": history.days,
        "week": history.weeks,
        "month": history.months,
    }
    for kind, periods in kinds.items():
        for ago, period in enumerate(periods):
            yield kind, ago, period


def _key(kind: model.Period, period: Period) -> str:
    return f"{kind} {period.start}"


def _ends(kind: model.Period, period: Period) -> int:
    return local_midnight(period_start(kind, period.start, 1))
