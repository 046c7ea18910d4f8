from click.testing import CliRunner

from gateway.cli.main import hanhub


def test_with_no_head_end_it_says_to_start_one_and_not_a_hub(tmp_path):
    words = ["headend", "add-hub", str(tmp_path / "ticket"), "--state", str(tmp_path)]
    assert "start `hanhub headend`" in str(CliRunner().invoke(hanhub, words).exception)
