"""Time to a 0.5% standard error, beside other programs. Peers whose path is not given are skipped.

python benchmarks/peers.py --mobcal-mpi PATH --hpccs PATH --cosims PATH --massccs PATH

With IONDRIFT_EARLIER, that release is timed too.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import peer_programs
from timing import THREADS, Finished, hardware, in_process, in_turn, median_seconds, reference

import iondrift

# The peer, the command, the structure, and the settings as keyword arguments.
CASES = {
    "amifostine K0 curve, N2": (
        "mobcal_mpi",
        "mobility",
        "mobcal-mpi/AMIFOSTINE_3.mfj",
        {"field_Td": np.linspace(0, 175, 11)},
    ),
    "choline, N2": (
        "hpccs",
        "ccs",
        "structures/small/choline.xyz",
        {"temperature_K": 301, "forcefield": "mobcal-2012"},
    ),
    "ubiquitin 4+, He": (
        "cosims",
        "ccs",
        "structures/large/ubiquitin_4.xyz",
        {"gas": "He", "forcefield": "mobcal-2000"},
    ),
    "ubiquitin 4+, N2": ("massccs", "ccs", "structures/large/ubiquitin_4.xyz", {"forcefield": "mobcal-2012"}),
}


def summary(runs: list[list[Finished]]) -> str:
    return "; earlier, ".join(f"{median_seconds(own):.2f} s" for own in runs)


def start_up() -> None:
    choline = ["ccs", reference("structures/small/choline.xyz")]
    print("--help:", summary(in_turn(lambda _: ["--help"], 9)))
    print("first run, with compilation:", summary(in_turn(lambda _: choline, 5, cold=True)))
    in_turn(lambda _: choline, 1)
    print("fixed cost, as a run to 10%:", summary(in_turn(lambda _: [*choline, "--precision", 10], 15)), flush=True)


def measure(case: str, executable: Path | None) -> str:
    peer, command, structure, settings = CASES[case]
    path, compute = reference(structure), getattr(iondrift, command)
    flags = [f"--{key.partition('_')[0]}={','.join(map(str, np.atleast_1d(value)))}" for key, value in settings.items()]

    def arguments(seed: int) -> list[object]:
        return [command, path, *flags, "--json", "--threads", THREADS, "--seed", seed]

    def call(seed: int) -> object:
        return compute(iondrift.read(path), seed=seed, threads=THREADS, **settings)

    # Ours is timed before and after theirs, as the machine's speed drifts.
    in_turn(arguments, 1)  # fills the cache
    inside, runs = in_process(call), in_turn(arguments, 9)
    if executable:
        with tempfile.TemporaryDirectory() as folder:
            theirs = getattr(peer_programs, peer)(executable.resolve(), Path(folder))
        runs = [before + after for before, after in zip(runs, in_turn(arguments, 9), strict=True)]
        inside = (inside + in_process(call)) / 2
    whole = median_seconds(runs[0])
    ccs_A2 = json.loads(runs[0][0].output)["results"][0]["ccs_A2"]
    line = f"{case}: {ccs_A2:.1f} Å²; {inside:.3f} s in process; whole, {summary(runs)}"
    if executable:
        seconds = theirs.seconds_to_target
        line += (
            f"\n  {peer}: {theirs.ccs_A2:.1f} Å² ± {theirs.relative_error:.2%} in {theirs.seconds:.0f} s "
            f"({theirs.setup_seconds:.1f} s set-up), so {seconds:.0f} s to 0.5%: "
            f"{seconds / inside:,.0f}× in process, {seconds / whole:,.0f}× whole"
        )
    return line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for peer, *_ in CASES.values():
        parser.add_argument(f"--{peer.replace('_', '-')}", type=Path, metavar="PATH")
    parser.add_argument("--only", default="", help="run the cases whose name contains this")
    given = vars(parser.parse_args())
    print(hardware())
    start_up()
    for case, (peer, *_) in CASES.items():
        if given["only"] in case:
            print(measure(case, given[peer]), flush=True)


if __name__ == "__main__":
    main()
