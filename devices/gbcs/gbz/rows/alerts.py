"""Alerts with GBZ payloads."""

from typing import Any

from devices.gbcs.gbz.layouts import (
    BillingAlert,
    FirmwareReceiptAlert,
    FutureDatedAlert,
    IntegrityAlert,
)
from devices.gbcs.gbz.rows.row import GSME, SUPPLIER
from devices.gbcs.use_case import Layout, UseCase


def _alert(code: str, message_code: int, title: str, layout: Layout, **flags: Any) -> UseCase:
    return UseCase(code, message_code, title, GSME, SUPPLIER, layout, alert=True, **flags)


ROWS = (
    _alert(
        "GCS53",
        0x008B,
        "Push Billing Data Log as an Alert",
        BillingAlert(),
        critical=True,
        sensitive=True,
    ),
    _alert(
        "FDA-ZigBee",
        0x00CD,
        "Future Dated Execution Of Instruction Alert (GBZ)",
        FutureDatedAlert(),
        critical=True,
    ),
    _alert(
        "FDRA-ZigBee",
        0x00CF,
        "Firmware Distribution Receipt Alert (GSME)",
        FirmwareReceiptAlert(),
        critical=True,
    ),
    _alert("MIIWA-ZigBee", 0x00F2, "Meter Integrity Issue Warning Alert - GSME", IntegrityAlert()),
)
