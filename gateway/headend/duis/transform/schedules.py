"""The read that a schedule (Service Reference 5.1) makes each time that it runs."""

from dataclasses import replace

from lxml import etree

from devices.basics.times import DAY, iso_utc
from gateway.headend.duis.reading import CommandVariant, Element, Request
from gateway.headend.duis.variants import VARIANTS

_SCHEDULABLE = {number: row for number, row in VARIANTS.items() if row.schedulable}


def scheduled_request(schedule: Request, at: int) -> Request:
    """The request for the day of `at`, with its offsets turned into dates."""
    details = schedule.body
    variant = details["DSPScheduledServiceReferenceVariant"].word(_SCHEDULABLE)
    details["DSPScheduledServiceReference"].word({variant.reference: None})
    offsets, body = details[variant.scheduled_as], etree.Element(variant.element)
    if offsets.names():
        period = etree.SubElement(body, "ReadLogPeriod")
        for end in ("Start", "End"):
            day = at // DAY + offsets[f"{end}DateOffset"].integer(-400, 0)
            instant = max(day * DAY + offsets[f"{end}Time"].time_of_day(), 0)
            etree.SubElement(period, f"{end}DateTime").text = iso_utc(instant)
        if certificate := details.get("KAPublicSecurityCredential"):
            etree.SubElement(body, "KAPublicSecurityCredentials").text = certificate.text
    return replace(
        schedule,
        target=details["DeviceID"].eui(),
        command_variant=CommandVariant.SCHEDULED,
        service_reference=variant.reference,
        variant=variant.number,
        body=Element(body),
    )
