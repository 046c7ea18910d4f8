"""The Zigbee commands that change a gas meter's settings.

A GSME executes them, and its Gas Proxy Function taps the same commands off into its own copy.
"""

from collections.abc import Callable
from copy import deepcopy

from devices.core.clusters.flags import BY_TIER, SUPPLY_OFF, SUPPLY_UNCHANGED
from devices.core.gbz.conversions import BILLING_DURATIONS, CURRENCY_CODES, add_calendar_part
from devices.metering.calendars import BillingCalendar, BillingPeriod, SwitchingTable
from devices.metering.profile import Profile
from devices.metering.state import MeterState
from devices.metering.tariff import BLOCK_ACTION, Refused, Tariff, check_table, check_tariff
from devices.metering.units import KWH, MILLIPENNY, from_scaled, rounded, wire_money
from devices.zcl.model import NOW, Fields, from_zigbee_time

_TARIFF_CALENDAR = 0
_NON_DISABLEMENT_DAY_PROFILES = 5
_CALENDAR_PARTS = (
    "publish_day_profile",
    "publish_week_profile",
    "publish_seasons",
    "publish_special_days",
)
LONGEST_MESSAGE = 116
_DURATION_UNIT = 0x0F
_MILLION = 1_000_000


class Draft:
    """A tariff or a calendar comes in many commands, and takes effect only once it is whole."""

    def __init__(self, state: MeterState, profile: Profile, now: int) -> None:
        self.now = now
        self._profile = profile
        self._tariff = deepcopy(state.tariff)
        self._changes_tariff = False
        self._threshold_unit = (KWH, 1)
        self._non_disablement: SwitchingTable | None = None
        self._table: SwitchingTable | None = None

    def take(self, state: MeterState, command: str, fields: Fields) -> None:
        """Execute one command for which `is_setting` holds. Raises Refused."""
        if command in _CALENDAR_PARTS:
            if self._table is None:
                raise Refused("a part of a calendar came before the calendar itself")
            is_tariff = self._table is self._tariff.table
            add_calendar_part(
                self._table, command, fields, {0: BLOCK_ACTION + 1} if is_tariff else {}
            )
        elif command in _DRAFTED:
            _DRAFTED[command](self, fields)
        else:
            _IMMEDIATE[command](state, fields, self.now)

    def finish(self, state: MeterState) -> Tariff | None:
        """Put a new Non-Disablement Calendar in place, and give the new tariff, if there is one."""
        if self._table is not None:
            _check_references(self._table)
        if self._non_disablement is not None:
            limits = self._profile._replace(day_profiles=_NON_DISABLEMENT_DAY_PROFILES)
            check_table(self._non_disablement, limits, {0, 1})
            state.account.non_disablement = self._non_disablement
        if not self._changes_tariff:
            return None
        check_tariff(self._tariff, self._profile)
        return self._tariff

    def _start_calendar(self, fields: Fields) -> None:
        self._table = SwitchingTable()
        if fields["calendar_type"] == _TARIFF_CALENDAR:
            self._tariff.table, self._tariff.block_thresholds = self._table, []
            self._changes_tariff = True
        else:
            self._non_disablement = self._table

    def _describe_tariff(self, fields: Fields) -> None:
        tariff = self._tariff
        currencies = {code: currency for currency, code in CURRENCY_CODES.items()}
        if fields["currency"] not in currencies:
            raise Refused("the currency is neither pounds nor euros")
        tariff.currency = currencies[fields["currency"]]
        tariff.name = _text(fields["tariff_label"])
        tariff.price_scale = tariff.standing_charge_scale = -(fields["price_trailing_digit"] >> 4)
        tariff.standing_charge = _price(fields["standing_charge"], tariff.price_scale)
        multiplier = fields["block_threshold_multiplier"] or 1
        self._threshold_unit = (KWH * multiplier, fields["block_threshold_divisor"] or 1)
        self._changes_tariff = True

    def _set_thresholds(self, fields: Fields) -> None:
        multiplier, divisor = self._threshold_unit
        self._tariff.block_thresholds = [
            [limit * multiplier // divisor for limit in tier["block_thresholds"]]
            for tier in fields["tiers"]
        ]
        self._changes_tariff = True

    def _set_prices(self, fields: Fields) -> None:
        by_time_of_use = fields["sub_payload_control"] & BY_TIER
        first_id, scale = 1 if by_time_of_use else 0, self._tariff.price_scale
        prices = {
            entry["tier_block_id"] - first_id: _price(entry["price"], scale)
            for entry in fields["prices"]
        }
        if min(prices, default=0) < 0:
            raise Refused("time-of-use prices count from tier 1")
        row = [prices.get(index, 0) for index in range(max(prices, default=-1) + 1)]
        if by_time_of_use:
            self._tariff.tou_prices = row
        else:
            self._tariff.block_prices = [row]
        self._changes_tariff = True


def is_setting(command: str) -> bool:
    return command in _CALENDAR_PARTS or command in _DRAFTED or command in _IMMEDIATE


def _millionths(value: int, trailing_digit: int) -> int:
    """A number whose decimal places are in the top four bits of `trailing_digit`."""
    return int(value * _MILLION // 10 ** (trailing_digit >> 4))


def _check_references(table: SwitchingTable) -> None:
    named = {day for week in table.weeks.values() for day in week}
    if not named | {special.day for special in table.special_days} <= table.days.keys():
        raise Refused("the calendar names a Day Profile that it does not define")
    if any(season.week not in table.weeks for season in table.seasons):
        raise Refused("the calendar names a Week Profile that it does not define")


def _text(value: bytes | str | None) -> str:
    raw = value.encode(errors="surrogateescape") if isinstance(value, str) else value
    try:
        return (raw or b"").decode()
    except UnicodeDecodeError:
        raise Refused("the text is not UTF-8") from None


def _between_zero_and(limit: int, value: int, what: str) -> int:
    """`value` is in millionths. Past the limit, costs would overflow their attributes."""
    if not 0 < value < limit * _MILLION:
        raise Refused(f"the {what} must be above zero and below {limit}")
    return value


def _price(value: int, scale: int) -> int:
    price = from_scaled(value, scale)
    if wire_money(price) != rounded(price, MILLIPENNY):
        raise Refused("a price is too high for a display to be told it")
    return price


def _set_conversion_factor(state: MeterState, fields: Fields, now: int) -> None:
    factor = _millionths(fields["conversion_factor"], fields["conversion_factor_trailing_digit"])
    state.gas.conversion_factor = _between_zero_and(1000, factor, "Conversion Factor")


def _set_calorific_value(state: MeterState, fields: Fields, now: int) -> None:
    value = _millionths(fields["calorific_value"], fields["calorific_value_trailing_digit"])
    state.gas.calorific_value = _between_zero_and(100_000, value, "Calorific Value")


def _period_of(duration: int, duration_type: int) -> BillingPeriod | None:
    for period, (its_duration, its_type) in BILLING_DURATIONS.items():
        if (duration, duration_type & _DURATION_UNIT) == (its_duration, its_type & _DURATION_UNIT):
            return period
    return None


def _set_billing_period(state: MeterState, fields: Fields, now: int) -> None:
    period = _period_of(fields["billing_period_duration"], fields["billing_period_duration_type"])
    if period is None:
        raise Refused("a Billing Calendar is daily, weekly, or of 1, 3, 6 or 12 months")
    start = fields["billing_period_start_time"]
    state.billing = BillingCalendar(now if start == NOW else from_zigbee_time(start), period)


def _check_block_period(state: MeterState, fields: Fields, now: int) -> None:
    """4.4.9.1: the Block Counters are reset with each bill, so they have no period of their own."""
    period = _period_of(fields["block_period_duration"], fields["block_period_duration_type"])
    if period != state.billing.period:
        raise Refused("the block period must be the billing period")


def _set_emergency_credit(state: MeterState, fields: Fields, now: int) -> None:
    state.account.emergency_limit = fields["emergency_credit_limit"] * MILLIPENNY
    state.account.emergency_threshold = fields["emergency_credit_threshold"] * MILLIPENNY


def _set_debt_cap(state: MeterState, fields: Fields, now: int) -> None:
    if fields["overall_debt_cap"] < 0:
        raise Refused("the Debt Recovery Rate Cap cannot be negative")
    state.account.recovery_cap = fields["overall_debt_cap"] * MILLIPENNY


def _set_low_credit(state: MeterState, fields: Fields, now: int) -> None:
    state.account.low_credit_threshold = fields["low_credit_warning_level"] * MILLIPENNY


def _set_credit_limits(state: MeterState, fields: Fields, now: int) -> None:
    state.account.max_balance = fields["maximum_credit_level"] * MILLIPENNY
    state.account.max_credit = fields["maximum_credit_per_top_up"] * MILLIPENNY


def _set_message(state: MeterState, fields: Fields, now: int) -> None:
    text = _text(fields["message"])
    if len(text) > LONGEST_MESSAGE:
        raise Refused(f"a Supplier Message holds {LONGEST_MESSAGE} characters")
    state.message, state.message_at = text, now


def _set_contact_details(state: MeterState, fields: Fields, now: int) -> None:
    state.supplier_name = _text(fields["proposed_provider_name"])
    state.supplier_telephone = _text(fields["proposed_provider_contact_details"])


def _set_mprn(state: MeterState, fields: Fields, now: int) -> None:
    state.mpxn = _text(fields["site_id"])


def _set_customer_id(state: MeterState, fields: Fields, now: int) -> None:
    state.customer_id = _text(fields["customer_id_number"])


def _set_uncontrolled_flow(state: MeterState, fields: Fields, now: int) -> None:
    litres = 1000 * fields["uncontrolled_flow_threshold"] * (fields["multiplier"] or 1)
    state.gas.uncontrolled_flow_rate = litres // (fields["divisor"] or 1)
    state.gas.stabilisation_period = fields["stabilisation_period"]
    state.gas.measurement_period = fields["measurement_period"]


def _set_locking(state: MeterState, fields: Fields, now: int) -> None:
    tamper, depletion = fields["supply_tamper_state"], fields["supply_depletion_state"]
    if {tamper, depletion} - {SUPPLY_OFF, SUPPLY_UNCHANGED}:
        raise Refused("on tamper or loss of power the supply is either locked or unchanged")
    state.supply.lock_on_tamper = tamper == SUPPLY_OFF
    state.gas.lock_on_depletion = depletion == SUPPLY_OFF


_DRAFTED: dict[str, Callable[[Draft, Fields], None]] = {
    "publish_calendar": Draft._start_calendar,
    "publish_tariff_information": Draft._describe_tariff,
    "publish_block_thresholds": Draft._set_thresholds,
    "publish_price_matrix": Draft._set_prices,
}
_IMMEDIATE: dict[str, Callable[[MeterState, Fields, int], None]] = {
    "publish_conversion_factor": _set_conversion_factor,
    "publish_calorific_value": _set_calorific_value,
    "publish_billing_period": _set_billing_period,
    "publish_block_period": _check_block_period,
    "emergency_credit_setup": _set_emergency_credit,
    "set_overall_debt_cap": _set_debt_cap,
    "set_low_credit_warning_level": _set_low_credit,
    "set_maximum_credit_limit": _set_credit_limits,
    "display_message": _set_message,
    "publish_change_of_supplier": _set_contact_details,
    "update_site_id": _set_mprn,
    "update_cin": _set_customer_id,
    "set_uncontrolled_flow_threshold": _set_uncontrolled_flow,
    "set_supply_status": _set_locking,
}
