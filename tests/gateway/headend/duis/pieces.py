"""Parts of requests that several of these tests send."""

from devices.basics.times import DAY, iso_utc
from tests.support.duis import (
    tags,
)

PREPAYMENT = tags(
    Prepayment=tags(SuspendDebtDisabled="true", SuspendDebtEmergency="true", DisablementThreshold=0)
)
NEVER = tags(ExecutionDateTime="3000-12-31T00:00:00Z")


def at(dcc, seconds):
    return tags(ExecutionDateTime=iso_utc(dcc.clock.now() + seconds))


def period(dcc, start, end):
    times = {"StartDateTime": start, "EndDateTime": end}
    return tags(ReadLogPeriod=tags(**{k: iso_utc(dcc.clock.now() + v) for k, v in times.items()}))


def schedule(dcc, frequency="Daily", start=None):
    offsets = tags(StartDateOffset=-1, StartTime="00:00:00Z", EndDateOffset=0, EndTime="00:00:00Z")
    return tags(
        ScheduleFrequency=frequency,
        ScheduleStartDate=start or iso_utc(dcc.clock.now() + DAY)[:10],
        DSPScheduledServiceReference="4.8",
        DSPScheduledServiceReferenceVariant="4.8.1",
        DeviceID=dcc.esme.id,
        DSPReadActiveImportProfileData=offsets,
    )


def answers(dcc):
    return [each for each in dcc.settle() if each["ServiceReferenceVariant"]]
