"""The Message Mapping Catalogue's form of each gas response, as clause 17 alters it.

Volumes are in cubic metres (Table 7).
"""

from collections.abc import Callable

from devices.basics.times import HOUR, iso_utc
from devices.core.cosem.conversions import time_field
from devices.core.gbz import conversions, snapshots
from devices.gbcs.gbz.results import answers, attribute_values
from devices.gbcs.use_case import Fields
from devices.metering.calendars import Switch, SwitchingTable
from devices.metering.profile import SMETS1_DAILY_READS
from devices.metering.records import PrepaymentSnapshot, Snapshot
from devices.metering.units import LITRE, MILLIPENNY, POUND
from devices.zcl.model import from_zigbee_time
from gateway.headend.duis.documents import Tree
from gateway.headend.smets1.values import (
    LIMITS,
    UNSUPPORTED,
    UNSUPPORTED_SCALE,
    date,
    decimal,
    event_log,
    indexed,
    renamed,
    state,
    status,
)
from gateway.headend.supplier.readings import samples_in

Form = Callable[[Fields], Tree]

_FOUR = range(1, 5)
_NO_THRESHOLD = 2**48 - 1
_SUPPLY_OFF = 0
_SUPPLY_STATES = ("Disabled", "Armed", "Enabled")
_CALENDAR_PARTS = ("day_profile", "week_profile", "seasons", "special_days")


def _attributes(form: Form) -> Form:
    return lambda fields: form(attribute_values(fields))


def _volumes(values: Fields, name: str) -> list[Tree]:
    return indexed(decimal(values[f"current_{name}_{n}_summation_delivered"]) for n in _FOUR)


def _register(values: Fields) -> Tree:
    reading = {"Value": decimal(values["current_summation_delivered"]), "Unit": "m3"}
    return {"Gas": {"ConsumptionRegister": reading}}


def _snapshots(fields: Fields) -> list[tuple[str, str, list[Tree], list[Tree]]]:
    """Each one's time, total, time-of-use registers and Block Counters, oldest first."""
    parsed = map(snapshots.parse, answers(fields, "publish_snapshot"))
    return [
        (
            iso_utc(each.at),
            decimal(each.registers.active_import // LITRE),
            indexed(decimal(volume // LITRE) for volume in each.registers.tou),
            indexed(decimal(volume // LITRE) for volume in each.registers.block_counters[0]),
        )
        for each in sorted((p for p in parsed if isinstance(p, Snapshot)), key=lambda p: p.at)
    ]


def _changes(fields: Fields) -> Tree:
    """17.21."""
    used = [
        {
            "ConsumptionRegister": UNSUPPORTED,
            "Timestamp": time,
            "TariffTOURegisterMatrixValue": tou,
            "BlockRegisterMatrixValue": blocks,
        }
        for time, _, tou, blocks in _snapshots(fields)
    ]
    balances = [
        {
            "AccumulatedDebtRegister": each.accumulated_debt // MILLIPENNY,
            "EmergencyCreditBalance": each.emergency_balance // MILLIPENNY,
            "MeterBalance": each.balance // MILLIPENNY,
            "PaymentDebtRegister": each.payment_debt // MILLIPENNY,
            "TimeDebtRegisters1": each.time_debt_1 // MILLIPENNY,
            "TimeDebtRegisters2": each.time_debt_2 // MILLIPENNY,
            "Timestamp": iso_utc(each.at),
        }
        for each in map(snapshots.parse, answers(fields, "publish_prepay_snapshot"))
        if isinstance(each, PrepaymentSnapshot)
    ]
    return {"Gas": {"LogEntryConsumptionRegister": used, "LogEntryPrepaymentData": balances}}


def _bills(fields: Fields) -> Tree:
    rows = [
        {
            "Timestamp": time,
            "ActiveImportRegisterValueConsumption": UNSUPPORTED,
            "BlockRegisterMatrixValue": blocks,
            "TariffTOURegisterMatrixValue": tou,
        }
        for time, _, tou, blocks in _snapshots(fields)
    ]
    return {"Gas": {"GSMEBillingDataLogEntry": rows}}


def _daily_reads(fields: Fields) -> Tree:
    """The proxy's mirror has room for more than the meter holds (17.25)."""
    rows = [
        {
            "Timestamp": time,
            "Gas": {
                "GasActiveImportRegisterConsumption": total,
                "TariffBlockCounterMatrix": blocks,
                "TariffTOURegisterMatrix": tou,
            },
        }
        for time, total, tou, blocks in _snapshots(fields)[-SMETS1_DAILY_READS:]
    ]
    return {"LogEntry": rows}


def _payments(element: str, command: str, log: str, amount: str, time: str) -> Form:
    def form(fields: Fields) -> Tree:
        rows = [
            {"Amount": row[amount], "Timestamp": iso_utc(from_zigbee_time(row[time]))}
            for part in answers(fields, command)
            for row in part[log]
        ]
        return {element: {"LogEntry": rows}}

    return form


def _samples(fields: Fields) -> list[tuple[str, str]]:
    return [(iso_utc(time), decimal(litres)) for time, litres in samples_in(fields)]


def _table(fields: Fields) -> SwitchingTable:
    table = SwitchingTable()
    for command in (f"publish_{name}" for name in _CALENDAR_PARTS):
        for part in answers(fields, command):
            conversions.add_calendar_part(table, command, part, {})
    return table


def _calendar(table: SwitchingTable, day: str) -> tuple[Tree, Tree, Tree]:
    """Its weeks, seasons and special days. `day` is the element that refers to a Day Profile."""
    weeks = [{"WeekName": n, day: indexed(days)} for n, days in table.weeks.items()]
    seasons = [
        {"SeasonStartDate": date(each.start, gas=True), "ReferencedWeekName": each.week}
        for each in table.seasons
    ]
    special = [{"Date": date(each.date, gas=True), day: each.day} for each in table.special_days]
    return {"WeekProfile": weeks}, {"Season": seasons}, {"SpecialDay": special}


def _tariff(fields: Fields) -> Tree:
    """17.26. Only the prices of the Tariff Type in use are given."""
    values, table = attribute_values(fields), _table(fields)
    limits = [values[f"block_{n}_threshold"] for n in (1, 2, 3)]
    thresholds = [decimal(limit) for limit in limits if limit != _NO_THRESHOLD]
    days = [
        {"DayName": n, "BlockTariff": {}}
        if thresholds
        else {"DayName": n, "TOUTariffAction": day[0].action}
        for n, day in table.days.items()
        if day
    ]
    weeks, seasons, special = _calendar(table, "ReferencedDay")
    by_time = {"TariffTOUPrice": indexed(values[f"tier_{n}_block_1_price"] for n in _FOUR)}
    by_block = {"BlockPrice": indexed(values[f"no_tier_block_{n}_price"] for n in _FOUR)}
    tariff = {
        "PrimaryActiveTariffPrice": UNSUPPORTED,
        "PrimaryActiveTariffPriceScale": UNSUPPORTED_SCALE,
        "CurrencyUnitsLabel": "GBP",
        "StandingCharge": values["standing_charge"],
        "TariffSwitchingTable": {
            "DayProfiles": {"DayProfile": days},
            "WeekProfiles": weeks,
            "Seasons": seasons,
        },
        "TariffSwitchingTableSpecialDays": special,
        "TariffThresholds": {"BlockThreshold": indexed(thresholds)},
    }
    return {"Gas": tariff | ({"BlockTariff": by_block} if thresholds else {"TOUTariff": by_time})}


def _non_disablement(switch: Switch) -> Tree:
    action = "START" if switch.action else "STOP"
    return {"StartTime": time_field(switch.at), "NonDisablementAction": action}


def _prepayment(fields: Fields) -> Tree:
    values, table = attribute_values(fields), _table(fields)
    days = [
        {"TimeStartAction": indexed(map(_non_disablement, day)), "GasDayName": n}
        for n, day in table.days.items()
    ]
    weeks, seasons, special = _calendar(table, "ReferencedDayName")
    calendar = {
        "DayProfiles": {"GasNonDisablementDayProfile": days},
        "WeekProfiles": weeks,
        "SeasonProfiles": seasons,
        "SpecialDays": special,
    }
    hourly = conversions.DEBT_FREQUENCIES[HOUR]
    debts = {
        f"DebtRecovery{n}": {
            "DebtRecoveryRate": values[f"debt_recovery_amount_{n}"],
            "DebtRecoveryRatePeriod": (
                "HOURLY" if values[f"debt_recovery_frequency_{n}"] == hourly else "DAILY"
            ),
        }
        for n in (1, 2)
    }
    return {
        "DebtRecoveryPerPayment": values["debt_recovery_top_up_percentage_3"],
        "DebtRecoveryRateCap": values["overall_debt_cap"] * MILLIPENNY // POUND,
        "DisablementThreshold": values["cut_off_value"],
        "EmergencyCreditLimit": values["emergency_credit_limit"],
        "EmergencyCreditThreshold": values["emergency_credit_threshold"],
        "LowCreditThreshold": values["low_credit_warning_level"],
        **LIMITS,
        "Gas": {"NonDisablementCalendar": calendar} | debts,
    }


def _billing_calendar(fields: Fields) -> Tree:
    (period,) = answers(fields, "publish_billing_period")
    duration = period["billing_period_duration"], period["billing_period_duration_type"]
    name = next(name for name, each in conversions.BILLING_DURATIONS.items() if each == duration)
    calendar = {
        "BillingPeriodStart": iso_utc(from_zigbee_time(period["billing_period_start_time"])),
        "Periodicity": "".join(filter(str.isalpha, name.title())),
    }
    return {"BillingCalendar": {"GasBillingCalendar": calendar}}


def _identity(values: Fields) -> Tree:
    """17.31."""
    states = {
        f"Supply{cause.title()}State": state(values[f"supply_{cause}_state"] == _SUPPLY_OFF)
        for cause in ("tamper", "depletion")
    }
    return {"ManufacturerIdentifier": values["manufacturer_name"], "Gas": states}


def _settings(values: Fields) -> Tree:
    flow = values["uncontrolled_flow_threshold"] / values["uncontrolled_flow_threshold_divisor"]
    return {
        "CalorificValue": decimal(values["calorific_value"], 1),
        "ConversionFactor": decimal(values["conversion_factor"], 5),
        "UncontrolledGasFlowRate": f"{flow:.4f}",
        "FlowStabilisationPeriod": values["flow_stabilization_period"],
        "FlowMeasurementPeriod": values["flow_measurement_period"],
    }


def _payment_mode(values: Fields) -> Tree:
    control = values["payment_control_configuration"]
    if not control & conversions.PREPAYMENT_ENABLED:
        return {"PaymentMode": "Credit"}
    return {
        "PaymentMode": "Prepayment",
        "SuspendDebtEmergency": not control & conversions.COLLECT_DEBT_IN_EMERGENCY,
        "SuspendDebtDisabled": bool(control & conversions.SUSPEND_DEBT_DISABLED),
    }


def _events(fields: Fields) -> Tree:
    rows = (row for part in answers(fields, "publish_event_log") for row in part["events"])
    return event_log((from_zigbee_time(row["event_time"]), row["event_id"]) for row in rows)


def _clock(fields: Fields) -> Tree:
    """17.61."""
    found = status(fields["time_status"])
    return {"DeviceTime": iso_utc(fields["time"]), "Gas": {"GasClockTimeStatus": found}}


FORMS: dict[str, Form] = {
    "GCS13a": _attributes(_register),
    "GCS13b": _attributes(
        lambda v: {"ImportBlockCounters": {"TariffBlockCounterValue": _volumes(v, "no_tier_block")}}
    ),
    "GCS13c": _attributes(
        lambda v: {
            "Gas": {"TariffTOURegisterMatrix": {"TOURegisterMatrixValue": _volumes(v, "tier")}}
        }
    ),
    "GCS14": lambda f: renamed(
        attribute_values(f),
        EmergencyCreditBalance="emergency_credit_remaining",
        AccumulatedDebtRegister="accumulated_debt",
        PaymentDebtRegister="debt_amount_3",
        TimeDebtRegister1="debt_amount_1",
        TimeDebtRegister2="debt_amount_2",
        MeterBalance="credit_remaining",
    ),
    "GCS15b": _changes,
    "GCS15c": _bills,
    "GCS15d": _payments(
        "PaymentBasedDebtRepayment",
        "publish_debt_log",
        "debts",
        "amount_collected",
        "collection_time",
    ),
    "GCS15e": _payments(
        "PrepaymentCredits", "publish_top_up_log", "top_ups", "top_up_amount", "top_up_time"
    ),
    "GCS16a": _daily_reads,
    "GCS17": lambda f: {
        "LogEntry": [{"Timestamp": at, "Gas": {"PrimaryValue": used}} for at, used in _samples(f)]
    },
    "GCS18": lambda f: {
        "Gas": {
            "NetworkDataLog": {
                "LogEntry": [{"Value": used, "Timestamp": at} for at, used in _samples(f)]
            }
        }
    },
    "GCS21a": _attributes(_settings),
    "GCS21b": _prepayment,
    "GCS21f": _tariff,
    "GCS21j": _attributes(_payment_mode),
    "GCS21k": _billing_calendar,
    "GCS21m": _attributes(_identity),
    "GCS28": _clock,
    "GCS33": _attributes(
        lambda v: {
            "SupplyState": _SUPPLY_STATES[v["supply_status"]],
            "Gas": {"RemainingBatteryCapacity": v["remaining_battery_life_in_days"]},
        }
    ),
    "GCS60a": _attributes(
        lambda v: {
            "MeterBalance": v["bill_to_date_delivered"],
            "Gas": {"MeterBalancePrepaymentMode": v["credit_remaining"]},
        }
    ),
    "CS10a": _events,
    "CS10b": _events,
}
