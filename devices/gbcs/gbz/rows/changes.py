"""Gas use cases that change a setting, a balance or the supply."""

from typing import Any

from devices.gbcs.gbz.rows.row import BOTH, GPF, command
from devices.gbcs.gbz.steps import Step
from devices.gbcs.use_case import Role, UseCase
from devices.zcl.model import NOW


def _critical(
    code: str, message_code: int, title: str, *steps: Step, dated: bool = False
) -> UseCase:
    return command(
        code,
        message_code,
        title,
        *steps,
        critical=True,
        replay_protected=True,
        future_datable=dated,
        timestamped=dated,
    )


def _calendar(calendar_type: int) -> list[Step]:
    kind = {"calendar_type": calendar_type}
    return [
        Step(
            "calendar",
            "publish_calendar",
            kind,
            start_time=NOW,
            calendar_time_reference=0,
            calendar_name=b"",
        ),
        Step("calendar", "publish_day_profile", kind),
        Step("calendar", "publish_week_profile"),
        Step("calendar", "publish_seasons"),
        Step("calendar", "publish_special_days", kind, start_time=NOW),
    ]


def _balance(adjustment_type: int, **fixed: int) -> Step:
    return Step(
        "prepayment",
        "credit_adjustment",
        {"credit_adjustment_type": adjustment_type, **fixed},
        start_time=NOW,
    )


def _payment_mode(**usual: Any) -> Step:
    return Step("prepayment", "change_payment_mode", implementation_date_time=NOW, **usual)


def _supply(status: int) -> Step:
    return Step(
        "metering",
        "change_supply",
        {"proposed_supply_status": status},
        request_date_time=NOW,
        implementation_date_time=NOW,
        supply_control_bits=1,
    )


def _flow(divisor: int) -> list[Step]:
    return [
        Step(
            "metering",
            "set_uncontrolled_flow_threshold",
            unit_of_measure=1,
            multiplier=1,
            divisor=divisor,
            stabilisation_period=60,
            measurement_period=300,
        ),
        Step(
            "metering",
            "set_supply_status",
            supply_uncontrolled_flow_state=0,
            load_limit_supply_state=3,
        ),
    ]


_TARIFF_INFORMATION = Step(
    "price",
    "publish_tariff_information",
    issuer_tariff_id=1,
    start_time=NOW,
    tariff_label=b"",
    unit_of_measure=0,
    currency=826,
    price_trailing_digit=0x50,
    tier_block_mode=0xFF,
    block_threshold_multiplier=1,
    block_threshold_divisor=1000,
)
_THRESHOLDS = Step(
    "price", "publish_block_thresholds", issuer_tariff_id=1, start_time=NOW, sub_payload_control=1
)
_PRICES = Step("price", "publish_price_matrix", issuer_tariff_id=1, start_time=NOW)
_BILLING_CALENDAR = [
    Step("price", "publish_billing_period", billing_period_start_time=NOW, tariff_type=0),
    Step(
        "price",
        "publish_block_period",
        block_period_start_time=NOW,
        block_period_control=2,
        tariff_type=0,
        tariff_resolution_period=1,
    ),
]


ROWS = (
    _critical(
        "GCS01a",
        0x006B,
        "Set Tariff and Price on GSME",
        *_calendar(0),
        _TARIFF_INFORMATION,
        _THRESHOLDS,
        _PRICES,
        dated=True,
    ),
    _critical("GCS01b", 0x00A3, "Set Price on GSME", _TARIFF_INFORMATION, _PRICES, dated=True),
    _critical(
        "GCS02",
        0x006C,
        "Set GSME Payment Mode to Credit",
        _payment_mode(proposed_payment_control_configuration=0x0C94, cut_off_value=-1),
        dated=True,
    ),
    _critical(
        "GCS03",
        0x006D,
        "Set GSME Payment Mode to Prepayment",
        _payment_mode(proposed_payment_control_configuration=0x0897, cut_off_value=0),
        dated=True,
    ),
    _critical(
        "GCS04",
        0x006E,
        "Manage Debt on the GSME",
        Step(
            "prepayment",
            "change_debt",
            debt_label=b"",
            debt_recovery_start_time=NOW,
            debt_recovery_collection_time=0,
            debt_recovery_amount=0,
            debt_recovery_balance_percentage=0,
        ),
    ),
    _critical(
        "GCS05",
        0x006F,
        "Update Prepayment Configurations on GSME",
        Step("prepayment", "emergency_credit_setup", start_time=NOW),
        Step("prepayment", "set_overall_debt_cap", implementation_date_time=NOW),
        Step("prepayment", "set_low_credit_warning_level", from_date_time=NOW),
        Step("prepayment", "set_maximum_credit_limit", implementation_date_time=NOW),
        *_calendar(3),
        dated=True,
    ),
    _critical(
        "GCS06",
        0x0070,
        "Activate Emergency Credit Remotely on GSME",
        Step(
            "prepayment",
            "select_available_emergency_credit",
            command_issue_date_time=NOW,
            originating_device=0,
        ),
    ),
    command(
        "GCS07",
        0x0071,
        "Send Message to GSME",
        Step(
            "messaging",
            "display_message",
            message_control=0,
            start_time=NOW,
            duration_in_minutes=0xFFFF,
        ),
    ),
    command(
        "GCS09",
        0x0072,
        "Set Change of Tenancy date on GPF",
        Step(
            "device_management",
            "publish_change_of_tenancy",
            tariff_type=0,
            implementation_date_time=NOW,
            proposed_tenancy_change_control=0x200,
        ),
        on=GPF,
    ),
    command(
        "GCS11",
        0x0073,
        "Disable Privacy PIN Protection on GSME",
        Step(
            "device_management",
            "request_new_password_response",
            {"password_type": 2, "password": b""},
            implementation_date_time=NOW,
            duration_in_minutes=0,
        ),
    ),
    command(
        "GCS20",
        0x00AD,
        "Set Alert Behaviours - GSME",
        Step(
            "device_management",
            "set_event_configuration",
            start_date_time=NOW,
            configuration_control=0,
        ),
    ),
    _critical(
        "GCS23",
        0x007C,
        "Set CV and Conversion Factor Value(s) on the GSME",
        Step(
            "price",
            "publish_conversion_factor",
            start_time=NOW,
            conversion_factor_trailing_digit=0x50,
        ),
        Step(
            "price",
            "publish_calorific_value",
            start_time=NOW,
            calorific_value_unit=1,
            calorific_value_trailing_digit=0x10,
        ),
    ),
    _critical(
        "GCS24",
        0x007D,
        "Set Uncontrolled Gas Flow Rate and Supply Tamper State on the GSME",
        *_flow(1),
    ),
    _critical(
        "GCS24a",
        0x00FC,
        "Set Uncontrolled Gas Flow Rate at greater resolution and Supply Tamper State on the GSME",
        *_flow(10_000),
    ),
    _critical("GCS25", 0x007E, "Set Billing Calendar on the GSME", *_BILLING_CALENDAR),
    _critical(
        "GCS25a", 0x00D8, "Set Billing Calendar on the GSME - all periodicities", *_BILLING_CALENDAR
    ),
    command(
        "GCS31",
        0x0080,
        "Start Network Data Log on GSME",
        Step(
            "metering",
            "start_sampling",
            start_sampling_time=NOW,
            sample_type=0,
            sample_request_interval=360,
            max_number_of_samples=41,
        ),
        roles=(Role.ACB,),
    ),
    _critical("GCS32", 0x0081, "Remotely close the valve in the GSME", _supply(0)),
    command(
        "GCS36",
        0x0083,
        "Send CIN to GSME",
        Step("device_management", "update_cin", implementation_time=NOW),
        roles=(Role.ACB,),
    ),
    _critical("GCS39", 0x0085, "Arm Valve in GSME", _supply(1)),
    _critical("GCS40a", 0x0086, "Adjust Prepayment Mode Meter Balance on the GSME", _balance(0)),
    _critical(
        "GCS40b",
        0x00B4,
        "Reset Prepayment Mode Meter Balance on the GSME",
        _balance(1, credit_adjustment_value=0),
    ),
    _critical("GCS40c", 0x00C0, "Adjust Credit Mode Meter Balance on the GSME", _balance(3)),
    _critical(
        "GCS40d",
        0x00C2,
        "Reset Credit Mode Meter Balance on the GSME",
        _balance(2, credit_adjustment_value=0),
    ),
    command(
        "GCS41",
        0x0087,
        "Set MPRN Value on the GSME",
        Step("device_management", "update_site_id", site_id_time=NOW),
    ),
    command(
        "GCS44",
        0x0088,
        "Write Contact Details on GSME",
        Step(
            "device_management",
            "publish_change_of_supplier",
            current_provider_id=0,
            tariff_type=0,
            proposed_provider_id=0,
            provider_change_implementation_time=NOW,
            provider_change_control=0x1800,
        ),
    ),
    command(
        "CS01b",
        0x0097,
        "Apply Prepayment Top Up to a GSME",
        Step("prepayment", "consumer_top_up", {"originating_device": 0}),
        timestamped=True,
    ),
    command(
        "CS11",
        0x0015,
        "Clear ZigBee Device Event Log",
        Step("events", "clear_event_log_request", log_id=3),
        on=BOTH,
    ),
    command(
        "PCS01",
        0x009B,
        "Apply Prepayment Top Up to a GSME using PPMID",
        Step("prepayment", "consumer_top_up", {"originating_device": 2}),
        roles=(),
    ),
    command(
        "PCS02",
        0x0090,
        "Activate Emergency Credit on GSME from PPMID",
        Step(
            "prepayment",
            "select_available_emergency_credit",
            command_issue_date_time=NOW,
            originating_device=2,
        ),
        roles=(),
        replay_protected=True,
    ),
)
