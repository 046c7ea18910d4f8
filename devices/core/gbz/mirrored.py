"""The attributes that a GSME reports to its mirror (SMETS2 4.5.1), by cluster."""

from devices.gbcs.gbz.rows.row import BLOCKS, TIERS
from devices.zcl.model import PERIODS_KEPT, Period, period_name

NOTIFICATION_SCHEME = 2
"""Scheme B, which has five sets of flags."""
FLAG_SETS = ("functional_notification_flags", *(f"notification_flags_{n}" for n in range(2, 6)))
COMPLETE = 1
"""As the reporting status: this frame is the last of its batch."""

INTERVAL_START = "current_partial_profile_interval_start_time_delivered"
INTERVAL_VOLUME = "current_partial_profile_interval_value_delivered"


def energy_name(period: Period, ago: int) -> str:
    return f"{period_name(period, ago)}_alternative_consumption_delivered"


def cost_name(period: Period, ago: int) -> str:
    return f"{period_name(period, ago)}_cost_consumption_delivered"


_EARLIER = [(period, ago) for period, kept in PERIODS_KEPT.items() for ago in range(1, kept + 1)]

READINGS = {
    "prepayment": [
        "payment_control_configuration",
        "credit_remaining",
        "emergency_credit_remaining",
        "credit_status",
        "prepayment_alarm_status",
        "accumulated_debt",
        "debt_amount_1",
        "debt_amount_2",
        "debt_amount_3",
        *(cost_name(period, 0) for period in PERIODS_KEPT),
    ],
    "metering": [
        "reading_snapshot_time",
        "current_summation_delivered",
        *TIERS,
        *BLOCKS,
        "current_block",
        "supply_status",
        "status",
        "remaining_battery_life_in_days",
        "bill_to_date_delivered",
        *(energy_name(period, 0) for period in PERIODS_KEPT),
    ],
}
"""At every wake."""

HISTORY = {
    "prepayment": [cost_name(*which) for which in _EARLIER],
    "metering": [energy_name(*which) for which in _EARLIER],
}
"""When the mirror asks."""

STATIC = {
    "prepayment": [
        "cut_off_value",
        "overall_debt_cap",
        "emergency_credit_limit",
        "emergency_credit_threshold",
        "low_credit_warning_level",
        "max_credit_limit",
        "max_credit_per_top_up",
        "debt_recovery_amount_1",
        "debt_recovery_frequency_1",
        "debt_recovery_amount_2",
        "debt_recovery_frequency_2",
        "debt_recovery_top_up_percentage_3",
    ],
    "metering": [
        "site_id",
        "customer_id_number",
        "current_meter_id",
        "supply_tamper_state",
        "supply_depletion_state",
    ],
}
"""When the mirror asks, or when one of them has changed."""
