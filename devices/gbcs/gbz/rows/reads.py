"""Gas use cases that read registers, logs and settings."""

from typing import Any

from devices.gbcs.gbz.rows.row import (
    BLOCKS,
    BOTH,
    DAILY_CONSUMPTION_LOG,
    GPF,
    GSME,
    NETWORK_DATA_LOG,
    NON_DISABLEMENT_CALENDAR_ID,
    ONE_TO_FOUR,
    PROFILE_DATA_LOG,
    TARIFF_CALENDAR_ID,
    TIERS,
    command,
)
from devices.gbcs.gbz.steps import Step, read
from devices.gbcs.use_case import Role, UseCase
from devices.zcl.metering import SnapshotCause
from devices.zcl.model import NEVER, NOW

# The ACB speaks for former suppliers, agents and the transporter, whom a GSME does not know.
_SUPPLIERS = (Role.SUPPLIER, Role.ACB)
_ANYONE = (Role.SUPPLIER, Role.NETWORK_OPERATOR, Role.ACB)

_UNITS = ("divisor", "multiplier", "unit_of_measure")
_CHANGES = (
    SnapshotCause.CHANGE_OF_TARIFF
    | SnapshotCause.CHANGE_OF_SUPPLIER
    | SnapshotCause.CHANGE_OF_PAYMENT_MODE
)


def _read(code: str, message_code: int, title: str, *steps: Step, **flags: Any) -> UseCase:
    return command(code, message_code, title, *steps, **{"on": BOTH, "roles": _SUPPLIERS, **flags})


def _registers(code: str, message_code: int, title: str, *attributes: str) -> UseCase:
    step = read("metering", *attributes, sensitive=True)
    return _read(code, message_code, title, step, roles=_ANYONE, timestamped=True)


def _read_calendar(calendar_type: int, calendar_id: int) -> list[Step]:
    which = {"issuer_calendar_id": calendar_id}
    return [
        Step("calendar", "get_day_profiles", which, start_day_id=1, number_of_days=0),
        Step("calendar", "get_week_profiles", which, start_week_id=1, number_of_weeks=0),
        Step("calendar", "get_seasons", which),
        Step(
            "calendar",
            "get_special_days",
            {**which, "calendar_type": calendar_type},
            start_time=NOW,
            number_of_events=0,
        ),
    ]


def _snapshots(cluster: str, cause: int, count: int) -> Step:
    command = "get_snapshot" if cluster == "metering" else "get_prepay_snapshot"
    return Step(
        cluster,
        command,
        {"snapshot_cause": int(cause)},
        snapshots=count,
        sensitive=True,
        earliest_start_time=0,
        latest_end_time=NEVER,
    )


def _samples(sample_id: int, capacity: int) -> Step:
    return Step(
        "metering",
        "get_sampled_data",
        {"sample_id": sample_id},
        sensitive=True,
        earliest_sample_time=0,
        sample_type=0,
        number_of_samples=capacity,
    )


def _log(log_id: int) -> Step:
    return Step(
        "events",
        "get_event_log",
        event_control_log_id=log_id,
        event_id=0,
        start_time=0,
        end_time=NEVER,
        number_of_events=0,
        event_offset=0,
    )


_BILLING_PERIOD = Step(
    "price",
    "get_billing_period",
    earliest_start_time=0,
    min_issuer_event_id=NEVER,
    number_of_commands=1,
    tariff_type=0,
)
_BALANCES = [read("metering", "bill_to_date_delivered"), read("prepayment", "credit_remaining")]
_LOCKING = read("metering", "supply_depletion_state", "supply_tamper_state")


ROWS = (
    _registers(
        "GCS13a", 0x0074, "Read GSME Consumption Register", *_UNITS, "current_summation_delivered"
    ),
    _registers("GCS13b", 0x00B8, "Read GSME Block Counters", *BLOCKS, *_UNITS),
    _registers("GCS13c", 0x00B6, "Read GSME Register (TOU)", *_UNITS, *TIERS),
    _read(
        "GCS14",
        0x0075,
        "Read GSME Prepayment Register(s)",
        read("price", "price_trailing_digit", "currency"),
        read(
            "prepayment",
            "accumulated_debt",
            "emergency_credit_remaining",
            "credit_remaining",
            "debt_amount_3",
            "debt_amount_1",
            "debt_amount_2",
            sensitive=True,
        ),
        timestamped=True,
    ),
    _read(
        "GCS15b",
        0x00C3,
        "Read GSME Billing Data Log (change of mode / tariff triggered)",
        _snapshots("prepayment", _CHANGES, 12),
        _snapshots("metering", _CHANGES, 12),
    ),
    _read(
        "GCS15c",
        0x0076,
        "Read GSME Billing Data Log (billing calendar triggered)",
        _snapshots("metering", SnapshotCause.END_OF_BILLING_PERIOD, 12),
        _snapshots("prepayment", SnapshotCause.END_OF_BILLING_PERIOD, 12),
    ),
    _read(
        "GCS15d",
        0x00C4,
        "Read GSME Billing Data Log (payment-based debt payments)",
        Step(
            "prepayment",
            "get_debt_repayment_log",
            sensitive=True,
            from_date_time=0,
            latest_end_time=NEVER,
            number_of_debts=10,
            debt_type=2,
        ),
    ),
    _read(
        "GCS15e",
        0x00C5,
        "Read GSME Billing Data Log (prepayment credits)",
        Step(
            "prepayment",
            "get_top_up_log",
            from_date_time=0,
            latest_end_time=NEVER - 1,
            number_of_records=5,
        ),
    ),
    _read(
        "GCS16a",
        0x0077,
        "Read GSME Daily Read log(s)",
        _snapshots("metering", SnapshotCause.GENERAL, 31),
    ),
    _read(
        "GCS16b",
        0x0096,
        "Read GSME Daily Read log(s) (prepayment)",
        _snapshots("prepayment", SnapshotCause.GENERAL, 31),
    ),
    _read(
        "GCS17",
        0x0078,
        "Read GSME Profile Data Log",
        _samples(PROFILE_DATA_LOG, 19056),
        roles=_ANYONE,
    ),
    _read("GCS18", 0x0079, "Read Gas Network Data Log", _samples(NETWORK_DATA_LOG, 41), on=GSME),
    command(
        "GCS20r",
        0x00F1,
        "Read non-critical event and alert behaviours - GSME - Supplier",
        Step("device_management", "get_event_configuration", event_id=0x81FF),
    ),
    _read(
        "GCS21a",
        0x007B,
        "Read Gas Configuration Data Device Information",
        read(
            "price",
            "calorific_value_trailing_digit",
            "calorific_value_unit",
            "calorific_value",
            "conversion_factor_trailing_digit",
            "conversion_factor",
        ),
        read(
            "metering",
            "uncontrolled_flow_threshold_divisor",
            "uncontrolled_flow_threshold_multiplier",
            "uncontrolled_flow_threshold_unit_of_measure",
            "uncontrolled_flow_threshold",
            "flow_stabilization_period",
            "flow_measurement_period",
        ),
        on=GSME,
    ),
    _read(
        "GCS21b",
        0x00B5,
        "Read GSME Configuration Data Prepayment",
        read(
            "prepayment",
            "debt_recovery_top_up_percentage_3",
            "overall_debt_cap",
            "debt_recovery_frequency_1",
            "debt_recovery_frequency_2",
            "cut_off_value",
            "emergency_credit_limit",
            "emergency_credit_threshold",
            "low_credit_warning_level",
            "max_credit_limit",
            "max_credit_per_top_up",
            "debt_recovery_amount_1",
            "debt_recovery_amount_2",
        ),
        read("price", "price_trailing_digit"),
        *_read_calendar(3, NON_DISABLEMENT_CALENDAR_ID),
    ),
    _read(
        "GCS21d",
        0x009D,
        "Read GSME Configuration Data Device Information (Billing Calendar)",
        _BILLING_PERIOD,
        on=GSME,
    ),
    _read(
        "GCS21e",
        0x009E,
        "Read GSME/GPF Configuration Data Device Information (device identity)",
        read("basic", "manufacturer_name", "model_identifier", "hardware_version"),
        _LOCKING,
        roles=_ANYONE,
    ),
    _read(
        "GCS21f",
        0x009F,
        "Read GSME Tariff Data",
        read(
            "price",
            "threshold_divisor",
            "threshold_multiplier",
            *(f"block_{n}_threshold" for n in (1, 2, 3)),
            "unit_of_measure",
            *(f"no_tier_block_{n}_price" for n in ONE_TO_FOUR),
            *(f"tier_{n}_block_1_price" for n in ONE_TO_FOUR),
            "currency",
            "price_trailing_digit",
            "standing_charge",
        ),
        *_read_calendar(0, TARIFF_CALENDAR_ID),
        Step("price", "get_current_price", command_options=0),
    ),
    _read(
        "GCS21j",
        0x00BF,
        "Read GSME Configuration Data Device Information (Payment Mode)",
        read("prepayment", "payment_control_configuration"),
    ),
    _read(
        "GCS21k",
        0x00DA,
        "Read GSME Configuration Data Device Information (Billing Calendar - all periodicities)",
        _BILLING_PERIOD,
        on=GSME,
    ),
    _read(
        "GCS21m",
        0x00FB,
        "Read GSME Configuration Data Device Information (identity and supply locking)",
        read("basic", "manufacturer_name", "model_identifier"),
        _LOCKING,
        on=GSME,
    ),
    _read(
        "GCS33",
        0x0082,
        "Read GSME Valve Status",
        read("metering", "remaining_battery_life_in_days", "supply_status"),
        roles=_ANYONE,
    ),
    _read(
        "GCS38",
        0x0084,
        "Read GSME Firmware Version",
        read("metering", "current_meter_id"),
        roles=_ANYONE,
    ),
    _read("GCS46", 0x0089, "Read MPRN on the GSME", read("metering", "site_id"), roles=_ANYONE),
    _read("GCS60", 0x008D, "Read Meter Balance for GSME", *_BALANCES),
    _read(
        "GCS60a",
        0x012A,
        "Read Meter Balance for GSME, with the time of the reading",
        *_BALANCES,
        timestamped=True,
    ),
    _read(
        "GCS61",
        0x00A0,
        "Read gas Daily Consumption Log",
        _samples(DAILY_CONSUMPTION_LOG, 731),
        on=GPF,
        roles=_ANYONE,
    ),
    _read("CS10a", 0x0014, "Read ZigBee Device Event Log", _log(0x13), roles=_ANYONE),
    _read("CS10b", 0x00A1, "Read ZigBee Device Security Log", _log(0x04), roles=_ANYONE),
)
