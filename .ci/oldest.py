"""Print the oldest version of each dependency that setup.cfg allows, as constraints for pip."""

import configparser
import re
from pathlib import Path

setup = configparser.ConfigParser()
setup.read(Path(__file__).parents[1] / "setup.cfg")
for requirement in setup["options"]["install_requires"].strip().splitlines():
    floor = re.match(r"([\w.-]+)\s*>=\s*([\d.]+)", requirement)
    if floor is None:
        raise SystemExit(f"setup.cfg gives {requirement!r} no oldest version. Write it as name>=version.")
    print(f"{floor[1]}=={floor[2]}")
