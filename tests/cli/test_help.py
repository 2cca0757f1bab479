import subprocess
import sys

_HELP = """
import sys
from monitor.cli import main
main(["--help"], standalone_mode=False)
print(*sorted({"numpy", "pydantic", "rich"} & sys.modules.keys()), file=sys.stderr)
"""


def test_help_lists_every_command_without_importing_the_heavy_libraries():
    result = subprocess.run(
        [sys.executable, "-c", _HELP], capture_output=True, text=True, check=True
    )
    commands = "demo monitor dashboard replay streams analyze nights report export compare"
    assert all(f"\n  {name} " in result.stdout for name in commands.split())
    assert not result.stderr.split()
