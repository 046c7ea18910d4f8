import json
import subprocess
import sys
from pathlib import Path

from tests.support.outside import tool

SCRIPT = Path(__file__).parents[2] / "bench" / "homes.py"


def test_no_command_is_lost_or_repeated_when_the_broker_is_killed():
    tool("mosquitto")
    flags = ["--homes", "3", "--rounds", "4", "--workers", "1", "--patience", "150"]
    done = subprocess.run([sys.executable, SCRIPT, *flags], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    result = json.loads(done.stdout)
    assert result["commands_on_the_hans"] == result["responses_at_the_headend"] == 12
    assert result["held_during_the_outage"] + result["held_by_the_hubs"]
    assert result["wrong_balances"] == 0
