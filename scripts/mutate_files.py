"""Damages our formats many times, and lists what ends in neither a result nor a refusal.

python scripts/mutate_files.py --count 2000 plan events traffic_file arcs
"""

import argparse
import faulthandler
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.oracles.mutations import KINDS, Samples

HANG_S = 120

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="+", choices=KINDS)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="The first seed.")
    options = parser.parse_args()
    faulthandler.enable()
    with tempfile.TemporaryDirectory() as folder:
        samples = Samples(folder)
        for kind in options.kinds:
            outcomes = Counter()
            for seed in range(options.first, options.first + options.count):
                faulthandler.dump_traceback_later(HANG_S, exit=True)
                try:
                    outcomes[samples.outcome(kind, seed)] += 1
                except Exception as error:
                    outcomes["failed"] += 1
                    frames = traceback.extract_tb(error.__traceback__)
                    ours = [frame for frame in frames if "netroute" in Path(frame.filename).parts][
                        -1:
                    ]
                    places = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in ours]
                    print(kind, seed, *places, ascii(error)[:150], flush=True)
            print(kind, dict(outcomes), flush=True)
