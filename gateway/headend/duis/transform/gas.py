"""The parameters of the GBZ commands."""

from itertools import compress

from devices.basics.times import ZIGBEE_EPOCH
from devices.core.gbz import event_logs
from devices.core.gbz.commands import BLOCK_SCHEME
from devices.core.gbz.conversions import BILLING_DURATIONS, CURRENCY_CODES, prepayment_control
from devices.gbcs.dlms.rows.settings import SUPPLIER_CODES
from devices.gbcs.use_case import Fields
from devices.metering.calendars import BillingPeriod, Switch
from devices.zcl.model import NEVER, from_zigbee_time
from gateway.headend.duis.reading import Element
from gateway.headend.duis.transform.calendars import gas_calendar
from gateway.headend.duis.transform.electricity import event_codes
from gateway.headend.duis.transform.job import Job
from gateway.headend.duis.transform.values import (
    I32,
    LAST_TIME,
    U16,
    U32,
    Build,
    decimal,
    in_order,
    log_period,
    pick,
    whole,
    word,
)

# These commands cancel by the second before the one that the others use.
_CANCELLED_EARLY = (
    "publish_calendar",
    "publish_special_days",
    "publish_block_thresholds",
    "publish_price_matrix",
)
_PERIODS: dict[str, BillingPeriod] = {
    "Daily": "daily",
    "Weekly": "weekly",
    "Monthly": "monthly",
    "Quarterly": "quarterly",
    "SixMonthly": "six-monthly",
    "Yearly": "yearly",
}
_LOCKING = word(Locked=0, Unchanged=3)
_EVENT_BITS = {"WANAlert": 0x08, "HANAlert": 0x10, "EventLog": 0x03, "Alarm": 0x40}
_ENABLED = word(Enable=True, Disable=False)
_LOGS = {
    "Event": event_logs.FULL_INFORMATION | event_logs.EVENT_LOG,
    "Security": event_logs.SECURITY_LOG,
    "GSMEEvent": event_logs.FULL_INFORMATION | event_logs.GSME_EVENT_LOG,
    "GSMESecurity": event_logs.GSME_SECURITY_LOG,
}


def instant(element: Element) -> int:
    # Zigbee reads its first second as "now", and its last two as "cancel".
    if not ZIGBEE_EPOCH < element.instant() < LAST_TIME:
        raise element.error("is outside the years 2000 to 2135, which a gas device can count")
    return element.instant()


def _price(element: Element) -> int:
    """DUIS has it unsigned, and the cluster tables read the same 32 bits as signed."""
    return int.from_bytes(U32(element).to_bytes(4), signed=True)


def _dated(job: Job, parameters: Fields) -> Fields:
    when = job.body.get("ExecutionDateTime")
    if when is None:
        return parameters
    if not job.request.cancels:
        return parameters | {"at": instant(when)}
    early = {
        command: [own | {"start_time": NEVER - 1} for own in parameters[command]]
        for command in _CANCELLED_EARLY
        if command in parameters
    }
    return parameters | early | {"at": from_zigbee_time(NEVER)}


def _prices(job: Job) -> Fields:
    elements = job.body["PriceElements/GasPriceElements"]
    table = elements.choice("BlockTariff", "TOUTariff")
    by_block = table.name == "BlockTariff"
    amounts = table.indexed("BlockPrice" if by_block else "TOUPrice", 4, least=1)
    # Blocks count from 0, and tiers from 1.
    rows = [{"tier_block_id": n - by_block, "price": _price(price)} for n, price in amounts.items()]
    thresholds = table["NumberOfThresholds"].integer(1, 3) if by_block else 0
    currencies = {"GBP": CURRENCY_CODES["GBP"], "ECB": CURRENCY_CODES["EUR"]}
    return {
        "tariff_type_charging_scheme": BLOCK_SCHEME if by_block else 0,
        "number_of_price_tiers_in_use": 0 if by_block else max(amounts),
        "number_of_block_thresholds_in_use": thresholds,
        "currency": elements["CurrencyUnits"].word(currencies),
        "standing_charge": U32(elements["StandingCharge"]),
        "publish_price_matrix": [{"sub_payload_control": int(not by_block), "prices": rows}],
    }


def prices(job: Job) -> Fields:
    return _dated(job, _prices(job))


def _tier(day: Element) -> list[Switch]:
    action = day.choice("TOUTariffAction", "BlockTariff")
    return [Switch(0, 0 if action.name == "BlockTariff" else action.integer(1, 4))]


def tariff(job: Job) -> Fields:
    elements, parameters = job.body["GasTariffElements"], _prices(job)
    table = elements["SwitchingTable"]
    days = table["DayProfiles"].all("DayProfile", 1, 4)
    parameters |= gas_calendar(
        table, days, "DayName", _tier, table["Seasons"], elements["SpecialDays"]
    )
    # The schema wants a threshold even in a tariff that has no blocks.
    limits = in_order(elements["ThresholdMatrix"], "BlockThreshold", 3, whole(0, 2**48 - 1))
    tiers = [{"tier_number_of_block_thresholds": len(limits), "block_thresholds": limits}]
    by_block = parameters["number_of_block_thresholds_in_use"]
    parameters["publish_block_thresholds"] = [{"tiers": tiers}] if by_block else []
    return _dated(job, parameters)


def credit_mode(job: Job) -> Fields:
    return _dated(job, {})


def prepayment_mode(job: Job) -> Fields:
    mode = job.body["Prepayment"]
    control = prepayment_control(
        mode["SuspendDebtDisabled"].boolean(), mode["SuspendDebtEmergency"].boolean()
    )
    parameters = {
        "proposed_payment_control_configuration": control,
        "cut_off_value": I32(mode["DisablementThreshold"]),
    }
    return _dated(job, parameters)


def debt(job: Job) -> Fields:
    time_debts = [
        {"debt_recovery_method": 0, "debt_amount_type": amount_type}
        | pick(job.body, debt_amount=(f"TimeDebtRegister{n}", I32))
        | pick(
            job.body[f"GasDebtRecovery{n}"],
            debt_recovery_amount=("DebtRecoveryRate", I32),
            debt_recovery_frequency=("DebtRecoveryRatePeriod", word(HOURLY=0, DAILY=1)),
        )
        for n, amount_type in ((1, 1), (2, 3))
    ]
    payment_debt = pick(
        job.body,
        debt_amount=("PaymentDebtRegister", I32),
        debt_recovery_balance_percentage=("DebtRecoveryPerPayment", whole(0, 10_000)),
    ) | {"debt_recovery_method": 1, "debt_amount_type": 5, "debt_recovery_frequency": 1}
    return {"change_debt": [*time_debts, payment_debt]}


def _non_disablement(day: Element) -> list[Switch]:
    return [
        Switch(e["StartTime"].time_of_day(), word(START=1, STOP=0)(e["NonDisablementAction"]))
        for e in day.all("TimeStartAction", 1, 3)
    ]


def prepayment(job: Job) -> Fields:
    settings = job.body["UpdatePrepayConfigGas"]
    table = settings["GasNonDisablementCalendar"]
    days = table["DayProfiles"].all("GasNonDisablementDayProfile", 1, 5)
    calendar = gas_calendar(
        table, days, "GasDayName", _non_disablement, table["SeasonProfiles"], table["SpecialDays"]
    )
    amounts = pick(
        settings,
        overall_debt_cap=("DebtRecoveryRateCap", I32),
        emergency_credit_limit=("EmergencyCreditLimit", U32),
        emergency_credit_threshold=("EmergencyCreditThreshold", U32),
        low_credit_warning_level=("LowCreditThreshold", U32),
        maximum_credit_level=("MaxMeterBalance", U32),
        maximum_credit_per_top_up=("MaxCreditThreshold", U32),
    )
    return _dated(job, calendar | amounts)


def billing_calendar(job: Job) -> Fields:
    calendar = job.body["GasBillingCalendar"]
    duration, unit = BILLING_DURATIONS[calendar["Periodicity"].word(_PERIODS)]
    parameters = {"at": instant(calendar["BillingPeriodStart"])}
    for period in ("billing_period", "block_period"):
        parameters |= {f"{period}_duration": duration, f"{period}_duration_type": unit}
    return parameters


def flow(job: Job) -> Fields:
    rate = job.body.choice("UncontrolledGasFlowRate", "UncontrolledGasFlowRateDecimal")
    read = decimal(4, 0, 0xFFFF) if rate.name.endswith("Decimal") else U16
    return pick(
        job.body,
        uncontrolled_flow_threshold=(rate.name, read),
        supply_depletion_state=("SupplyDepletionState", _LOCKING),
        supply_tamper_state=("SupplyTamperState", _LOCKING),
        stabilisation_period=("StabilisationPeriod", whole(1, 0xFF)),
        measurement_period=("MeasurementPeriod", whole(1, 0xFFFF)),
    )


def alert_settings(job: Job) -> Fields:
    """One Zigbee command for each set of events that are configured alike."""
    settings = job.body.choice("GasSupplierAlertEventSettings", "GasSupplierAlerts")
    groups: dict[tuple[bool, ...], list[int]] = {}
    for code, event in event_codes(settings, SUPPLIER_CODES).items():
        if settings.name == "GasSupplierAlerts":
            # The older form chooses only whether the event is also an alert.
            flags: tuple[bool, ...] = (_ENABLED(event), False, True, False)
        else:
            flags = tuple(_ENABLED(event[name]) for name in _EVENT_BITS)
        groups.setdefault(flags, []).append(code)
    if not groups:
        raise settings.error("names no alert to enable or disable")
    # The order means nothing to a meter. This one is the reference command's.
    order = sorted(groups, key=lambda flags: (not flags[0], not flags[1], flags))
    return {
        "set_event_configuration": [
            {
                "event_configuration": sum(compress(_EVENT_BITS.values(), flags)),
                "selection": {"event_ids": groups[flags]},
            }
            for flags in order
        ]
    }


def event_log(job: Job) -> Fields:
    return log_period(job) | {"event_control_log_id": job.body["LogToRead"].word(_LOGS)}


def samples(interval: int) -> Build:
    """Zigbee asks for a log by its first time and a count."""

    def build(job: Job) -> Fields:
        period = log_period(job)
        count = (period["to"] - period["from"]) // interval + 1
        return {"from": period["from"], "number_of_samples": min(count, 0xFFFF)}

    return build


def network_log(job: Job) -> Fields:
    """The log holds one recording, and the command asks for all of it whatever the period."""
    log_period(job)
    return {"earliest_sample_time": 1}
