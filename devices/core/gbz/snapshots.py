"""Entries of the Daily Read and Billing Data Logs as Smart Energy snapshots, both ways."""

from devices.metering.records import Cause, PrepaymentSnapshot, Snapshot
from devices.metering.state import Registers
from devices.metering.units import LITRE, MILLIPENNY, wire_money
from devices.zcl.model import Fields, from_zigbee_time, to_zigbee_time

_BLOCKS_WITHOUT_BILLING = 6
_CREDIT_AND_DEBT = 0
_ONE_TIER_OF_FOUR_BLOCKS = 0x14
_AMOUNTS = {
    "accumulated_debt": "accumulated_debt",
    "type_1_debt_remaining": "time_debt_1",
    "type_2_debt_remaining": "time_debt_2",
    "type_3_debt_remaining": "payment_debt",
    "emergency_credit_remaining": "emergency_balance",
    "credit_remaining": "balance",
}


def publish(entry: Snapshot | PrepaymentSnapshot, found: int = 1) -> tuple[str, Fields]:
    head = {
        "snapshot_id": to_zigbee_time(entry.at),
        "snapshot_time": to_zigbee_time(entry.at),
        "total_snapshots_found": found,
        "command_index": 0,
        "total_commands": 1,
        "snapshot_cause": int(entry.cause),
    }
    if isinstance(entry, PrepaymentSnapshot):
        amounts = {wire: wire_money(getattr(entry, own)) for wire, own in _AMOUNTS.items()}
        body = {"snapshot_payload_type": _CREDIT_AND_DEBT, "snapshot_payload": amounts}
        return "publish_prepay_snapshot", head | body
    registers = entry.registers
    volumes = {
        "current_summation_delivered": registers.active_import // LITRE,
        "number_of_tiers_in_use": len(registers.tou),
        "tier_summations": [volume // LITRE for volume in registers.tou],
        "number_of_tiers_and_block_thresholds_in_use": _ONE_TIER_OF_FOUR_BLOCKS,
        "tier_block_summations": [volume // LITRE for volume in registers.block_counters[0]],
    }
    payload = {"snapshot_payload_type": _BLOCKS_WITHOUT_BILLING, "snapshot_payload": volumes}
    return "publish_snapshot", head | payload


def parse(fields: Fields) -> Snapshot | PrepaymentSnapshot | None:
    """None for a snapshot of a kind, or with a cause, that SMETS does not log."""
    payload = fields["snapshot_payload"]
    cause = next((cause for cause in Cause if fields["snapshot_cause"] & cause), None)
    if cause is None or isinstance(payload, bytes):
        return None
    at = from_zigbee_time(fields["snapshot_time"])
    if "credit_remaining" in payload:
        amounts = {own: payload[wire] * MILLIPENNY for wire, own in _AMOUNTS.items()}
        return PrepaymentSnapshot(at, cause, **amounts)
    if "current_summation_delivered" not in payload:
        return None
    registers = Registers(
        active_import=payload["current_summation_delivered"] * LITRE,
        tou=[litres * LITRE for litres in payload["tier_summations"][:4]],
        block_counters=[
            [litres * LITRE for litres in payload.get("tier_block_summations", [])[:4]]
        ],
    )
    return Snapshot(at, cause, registers)
