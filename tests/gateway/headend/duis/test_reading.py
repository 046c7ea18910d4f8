import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.headend.duis.reading import MAX_REQUEST, DuisError, Element, parse_xml, read_request
from gateway.headend.duis.variants import variant_of
from tests.support.duis_requests import METER, SUPPLIER, request_xml, xml

MESSAGE = request_xml("3.1", xml(SupplierMessage="Hello"))
TEXT = MESSAGE.decode()


def element(text):
    return Element(parse_xml(f"<Value>{text}</Value>".encode()))


@pytest.mark.parametrize(
    "data",
    [
        MESSAGE,
        codecs.BOM_UTF8 + MESSAGE,
        b"\r\n  " + MESSAGE.replace(b"\n", b"\r\n"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("UTF-8", "UTF-16").encode(),
        TEXT.replace("UTF-8", "windows-1252").replace("<Body>", "<!--£--><Body>").encode("cp1252"),
        MESSAGE.replace(b"Hello", b"He<!-- a note -->l<![CDATA[lo]]>"),
        MESSAGE.replace(b"5.4", b"3.1").replace(SUPPLIER.encode(), SUPPLIER.lower().encode()),
    ],
)
def test_a_request_reads_the_same_however_it_was_saved(data):
    request = read_request(data)
    assert request.request_id == f"{SUPPLIER}:{METER}:7"
    assert request.body["SupplierMessage"].text == "Hello"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (MESSAGE[:-20], "not well formed"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode("utf-16"), "DOCTYPE"),
        (b"<a>" * 40 + b"</a>" * 40, "deeper"),
        (b"<a>" + b"<b/>" * 60_000 + b"</a>", "tags"),
        (b" " * (MAX_REQUEST + 1), "larger"),
        (b"<Response/>", "not a DUIS request"),
        (MESSAGE.replace(b":7<", b":18446744073709551616<"), "RequestID .* counter above"),
        (MESSAGE.replace(b"</Body>", b"<More/></Body>"), "exactly one"),
        (MESSAGE.replace(b"Variant>3.1", b"Variant>3.9"), "not a DUIS service"),
        (MESSAGE.replace(b"Reference>3.1", b"Reference>3.2"), "belongs to 3.1"),
        (MESSAGE.replace(b"DisplayMessage", b"ArmSupply"), "ArmSupply .* is DisplayMessage"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(data, cause):
    with pytest.raises(DuisError, match=cause):
        variant_of(read_request(data))


@pytest.mark.parametrize(
    "text",
    [
        "2030-01-15T00:00:00Z",
        "2030-01-15T00:00:00.00",
        "2030-01-14T24:00:00Z",
        "2030-01-14T22:30:00-01:30",
        " 2030-01-15T01:00:00+01:00 ",
    ],
)
def test_each_spelling_of_an_instant(text):
    assert element(text).instant() == 1_894_665_600


def test_a_time_with_no_zone_is_utc_in_summer_too():
    assert element("2030-07-15T09:00:00").instant() == element("2030-07-15T09:00:00Z").instant()


def test_decimals_are_exact_or_refused():
    assert element("1.02264").scaled(5, 0, 10**6) == 102_264
    with pytest.raises(DuisError, match="at most 4 decimal places"):
        element("1.02264").scaled(4, 0, 10**6)


@given(st.text("0123456789+-.:TZe=_ ٣", max_size=30))
def test_no_text_breaks_a_getter(text):
    value = element(text)
    getters = (value.instant, value.date, value.time_of_day, value.base64, value.hex, value.eui)
    for getter in (*getters, lambda: value.integer(0, 9), lambda: value.scaled(2, 0, 999)):
        try:
            getter()
        except DuisError as error:
            assert str(error).startswith("Value (line 1) has ")
