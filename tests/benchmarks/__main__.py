"""Run all benchmarks of speed and memory beside their peers, one after another.

python tests/benchmarks [STUDY]

The study needs a DEM. Without one, it is ../shared/studies/wales_severn.
"""

import os
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def main(study=HERE.parents[2] / "shared/studies/wales_severn"):
    if not Path(study).exists():
        return f"{study} does not exist. Name the folder of a study with a DEM, such as sample_data."
    failed = []
    for script, *arguments in (
        ["at_site_speed.py"],
        ["heterogeneity.py"],
        ["raster_means.py", study],
        ["index_flood_speed.py", study],
        ["top_kriging_speed.py", study],
        ["whole_runs.py", "speed", study],
        ["against_release.py", "--study", study],
        ["whole_runs.py", "national"],
    ):
        print("\n#", script, *arguments, flush=True)
        command = [sys.executable, HERE / script, *arguments]
        if subprocess.run(command, env=os.environ | {"OMP_NUM_THREADS": "1"}).returncode:
            failed.append(script)
    return f"Failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
