"""Time SLiM (Haller and Messer), if it is installed, on the same models without genetics."""

import re
import shutil
import subprocess
from pathlib import Path


def rate(script, repeats=2):
    """Return individual-years per CPU second, without start-up; None if there is no SLiM."""
    program = shutil.which("slim")
    if program is None:
        print("SLiM is not on the PATH, so it is skipped. conda-forge has it as `slim`.")
        return None
    rates = []
    for seed in range(1, repeats + 1):
        command = [program, "-s", str(seed), str(Path(__file__).with_name(script))]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        lived, seconds = map(float, re.search(r"lived (\S+) in (\S+)", printed).groups())
        rates.append(lived / seconds)
    return max(rates)
