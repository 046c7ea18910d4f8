import pytest

from devices.basics.currency import symbols_of
from devices.basics.figures import reading_label, reading_value


@pytest.mark.parametrize(
    ("name", "value", "label", "shown"),
    [
        ("balance_p", -123_450, "Balance", "-£1,234.50"),
        ("balance_p", -0.4, "Balance", "£0.00"),
        ("balance_p", None, "Balance", None),
        ("rate_1_price_p", 24.5, "Rate 1 price", "24.5p"),
        ("import_kwh", 12_345.6, "Import", "12,345.600 kWh"),
        ("power_w", 2500, "Power", "2,500 W"),
        ("payment_mode", "credit", "Payment mode", "credit"),
    ],
)
def test_a_reading_is_written_in_the_unit_that_ends_its_name(name, value, label, shown):
    assert (reading_label(name), reading_value(name, value, symbols_of("GBP"))) == (label, shown)
