"""docs/conformance.md stays in step with the catalogue, and with what the devices register."""

import json
import re
from collections import defaultdict
from pathlib import Path
from unittest.mock import MagicMock

import pytest

from devices.basics.ids import DeviceType
from devices.esme.device import Esme
from devices.gbcs.catalogue import use_cases
from devices.gsme.device import Gsme
from devices.hcalcs.device import Hcalcs
from devices.metering.setup import MeterSetup
from devices.ppmid.device import Ppmid
from devices.sapc.device import Sapc
from gateway.chf.chf import Chf
from gateway.gpf.gpf import Gpf
from tests.support.bench import Bench
from tests.support.han import Han
from tests.support.metering import Load
from tests.support.outside import reference

ROOT = Path(__file__).parents[1]
STATUSES = ("done", "inferred", "not applicable", "not built")


def table_rows(heading):
    """The cells of every table row under a second-level heading."""
    text = (ROOT / "docs/conformance.md").read_text().split(f"\n## {heading}\n")[1]
    lines = re.findall(r"^\|(.*)\|$", text.split("\n## ")[0], re.M)
    rows = [[cell.strip() for cell in line.split("|")] for line in lines]
    return [row for row in rows if row[0] not in ("Section", "Code", "---")]


@pytest.fixture(scope="module")
def listed():
    rows = table_rows("Use cases")
    by_code = {}
    for codes, _, devices, status, _ in rows:
        for code in codes.split(", "):
            assert code not in by_code
            by_code[code] = (set(devices.lower().split()), status)
    return by_code


@pytest.fixture(scope="module")
def devices():
    bench = Bench()
    han = Han(bench)
    builders = {
        DeviceType.ESME: lambda d: Esme(han.context(d), Load(), MeterSetup(), bench.clock.now()),
        DeviceType.GSME: lambda d: Gsme(han.context(d), Load(), MeterSetup()),
        DeviceType.SAPC: lambda d: Sapc(han.context(d)),
        DeviceType.PPMID: lambda d: Ppmid(han.context(d)),
        DeviceType.HCALCS: lambda d: Hcalcs(han.context(d)),
        DeviceType.GPF: lambda d: Gpf(han.node, d, lambda _: False),
        DeviceType.CHF: lambda d: Chf(d, MagicMock(), MagicMock(), MagicMock(), bench.clock),
    }
    built = {kind: bench.device(kind) for kind in builders}
    for kind, build in builders.items():
        build(built[kind])
    return built


def test_each_use_case_of_the_catalogue_is_listed_with_its_devices(listed):
    targets = defaultdict(set)
    for row in use_cases():
        targets[row.code].update(row.targets)
    assert {code: listed.get(code, [None])[0] for code in targets} == targets


def test_the_list_has_the_use_cases_of_the_dcc_and_no_invented_ones(listed):
    table = json.loads(reference("gbcs/use-cases.json").read_text())
    published = {row["Use Case Title"].split()[0] for row in table}
    assert listed.keys() == published | {row.code for row in use_cases()}


def test_each_command_has_a_handler_on_each_of_its_devices(devices):
    commands = [row for row in use_cases() if not row.alert]
    missing = [(r.code, t) for r in commands for t in r.targets if not devices[t].supports(r.code)]
    assert missing == []


def test_an_alert_is_called_done_only_if_some_device_names_it(listed):
    sources = [*ROOT.glob("devices/**/*.py"), *ROOT.glob("gateway/**/*.py")]
    code = "".join(p.read_text() for p in sources if "gbcs" not in p.relative_to(ROOT).parts)
    alerts = {row.code for row in use_cases() if row.alert}
    claimed = {alert for alert in alerts if listed[alert][1] in ("done", "inferred")}
    assert {alert for alert in claimed if f'"{alert}"' not in code} == set()


@pytest.mark.parametrize(
    "heading", ["SMETS2 sections", "SMETS1 events", "SMETS1 service rules", "Use cases"]
)
def test_each_row_has_a_status_and_all_but_done_say_why(heading):
    rows = table_rows(heading)
    assert {row[-2] for row in rows} <= set(STATUSES)
    assert [row[0] for row in rows if row[-2] != "done" and not row[-1]] == []


def test_each_section_that_the_specification_refers_to_has_a_row():
    text = reference("spec/smets2-v5.0.txt").read_text()
    cited = set(re.findall(r"(?:\(|Sections? )([4-9](?:\.[0-9]{1,2})+)", text))
    rows = [n for row in table_rows("SMETS2 sections") for n in row[0].split(", ")]

    def related(one, other):
        return f"{one}.".startswith(f"{other}.") or f"{other}.".startswith(f"{one}.")

    assert {number for number in cited if not any(related(number, row) for row in rows)} == set()


@pytest.mark.parametrize(
    ("heading", "pattern"),
    [("SMETS1 events", r"\| (8[0-9A-F]{3}) \|"), ("SMETS1 service rules", r"\n(17\.\d+[AB]?) ")],
)
def test_each_smets1_event_and_rule_has_a_test_or_a_reason(heading, pattern):
    text = reference("spec/smets1-supporting-requirements.txt").read_text()
    rows = table_rows(heading)
    assert set(re.findall(pattern, text)) <= {n for row in rows for n in row[0].split(", ")}
    tests = "".join(path.read_text() for path in ROOT.glob("tests/**/test_*.py"))
    for number, _, status, note in rows:
        named = re.findall(r"`(test_\w+)`", note)
        assert named or status == "not applicable", number
        assert [name for name in named if f"def {name}(" not in tests] == []
