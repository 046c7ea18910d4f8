import pytest

from tui.actions.action import pounds


@pytest.mark.parametrize(
    ("text", "amount"), [("1,000", 1000), ("£1,250.50", 1250.5), ("7,50", 7.5), ("50p", 0.5)]
)
def test_a_comma_before_three_digits_parts_thousands(text, amount):
    assert pounds({"amount": text}, "amount") == amount
