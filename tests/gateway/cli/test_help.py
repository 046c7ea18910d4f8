import re

import click
import pytest

from devices.emulator.radio.coprocessor import FAULTS
from devices.esme.device import Esme
from devices.gsme.device import Gsme
from devices.hcalcs.device import Hcalcs
from devices.ppmid.device import Ppmid
from devices.sapc.device import Sapc
from gateway.cli.main import hanhub, main
from gateway.cli.sim import sim


def every_command(command=hanhub, path="hanhub"):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from every_command(inner, f"{path} {name}")


def test_every_command_and_option_is_explained():
    unexplained = [
        f"{path} {getattr(each, 'opts', '')}"
        for path, command in every_command()
        for each in (command, *(p for p in command.params if isinstance(p, click.Option)))
        if not (each.help or "").partition("[default")[0]
    ]
    assert unexplained == []


def test_a_group_lists_every_command_with_a_whole_sentence():
    for path, group in every_command():
        if isinstance(group, click.Group):
            text = group.get_help(click.Context(group, terminal_width=78))
            assert not re.search(r"\w\.\.\.$", text, re.MULTILINE), path
            assert all(f"\n  {name} " in text for name in group.commands), path


def test_the_help_names_every_button_and_fault():
    def words(name):
        command = sim.commands[name]
        texts = [command.help, *(getattr(param, "help", "") or "" for param in command.params)]
        return set(re.findall(r"[a-z-]+", " ".join(texts)))

    assert set(FAULTS) <= words("radio")
    for kind in (Esme, Gsme, Hcalcs, Ppmid, Sapc):
        assert set(kind.buttons) <= words("press")
        assert set(kind.faults) <= words("fault")


@pytest.mark.skipif(not hasattr(click, "NoSuchCommand"), reason="this click suggests nothing")
def test_a_mistyped_command_gets_a_suggestion(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["hanhub", "stauts"])
    monkeypatch.setattr("gc.set_threshold", lambda *_: None)
    with pytest.raises(SystemExit, match="2"):
        main()
    assert "Did you mean 'status'?" in capsys.readouterr().err
