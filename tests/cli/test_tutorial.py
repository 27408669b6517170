import re
import shlex
import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.usefixtures("shared_cache")

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_commands_of_the_tutorial_do_its_job(cli, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    demo, opening, *commands = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).splitlines()
    # The demo and the report are slow, and their own tests show that the demo writes these files.
    assert (demo, opening) == ("regional demo sample", "regional open practice")
    monkeypatch.chdir(tmp_path)
    Path("practice").mkdir()
    for name in re.findall(r"^\| `(\w+\.(?:csv|tif))` \|", page, re.MULTILINE):
        shutil.copy(ROOT / "sample_data" / name, "practice")
    # In place of the workbench, which has tests of its own.
    assert cli("init", "practice").code == 0
    printed = ""
    for command in commands:
        _, name, *arguments = shlex.split(command)
        outcome = cli(name, *arguments, *(["--no-report"] if name == "run" else []))
        assert outcome.code == 0, f"{command}: {outcome.err}"
        printed += outcome.out

    for quoted in re.findall(r"```text\n(.*?)```", page, re.DOTALL):
        assert quoted in printed
    for pattern in (
        "results.gpkg",
        "figures/diagram_*.png",
        "figures/profile_*.png",
        "sheets/Reihersteg.pdf",
    ):
        assert any(Path("results").glob(pattern)), pattern
