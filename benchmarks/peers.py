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
from manual import figure, write_table
from timing import EARLIER, THREADS, Finished, hardware, in_process, in_turn, median_seconds, reference

import iondrift

# The peer, the command, the structure, and the settings as keyword arguments.
CASES = {
    "Amifostine·H+ in N2, K0 to 175 Td": (
        "mobcal_mpi",
        "mobility",
        "mobcal-mpi/AMIFOSTINE_3.mfj",
        {"field_Td": np.linspace(0, 175, 11)},
    ),
    "Choline in N2": (
        "hpccs",
        "ccs",
        "structures/small/choline.xyz",
        {"temperature_K": 301, "forcefield": "mobcal-2012"},
    ),
    "Ubiquitin 4+ in He": (
        "cosims",
        "ccs",
        "structures/large/ubiquitin_4.xyz",
        {"gas": "He", "forcefield": "mobcal-2000"},
    ),
    "Ubiquitin 4+ in N2": ("massccs", "ccs", "structures/large/ubiquitin_4.xyz", {"forcefield": "mobcal-2012"}),
}


RUNS = 3
PEER_NAMES = {"mobcal_mpi": "MobCal-MPI", "hpccs": "HPCCS", "cosims": "CoSIMS", "massccs": "MassCCS"}
EARLIER_HEADING = ["The earlier release (s)"] if EARLIER else []


def medians(runs: list[list[Finished]]) -> list[str]:
    return [figure(median_seconds(own)) for own in runs]


def start_up() -> None:
    choline = ["ccs", reference("structures/small/choline.xyz")]
    rows = [["`--help`", *medians(in_turn(lambda _: ["--help"], 9))]]
    rows.append(["The first `ccs` after an install", *medians(in_turn(lambda _: choline, 5, cold=True))])
    in_turn(lambda _: choline, 1)
    rows.append(
        ["A command's fixed cost: choline to 10%", *medians(in_turn(lambda _: [*choline, "--precision", 10], 15))]
    )
    write_table(
        "performance.md", "peers.py: start-up", ["Start-up", "Time (s)", *EARLIER_HEADING], rows, "code", timed=True
    )


def measure(case: str, executable: Path | None) -> list[str]:
    peer, command, structure, settings = CASES[case]
    path, compute = reference(structure), getattr(iondrift, command)
    flags = [f"--{key.partition('_')[0]}={','.join(map(str, np.atleast_1d(value)))}" for key, value in settings.items()]

    def arguments(seed: int) -> list[object]:
        return [command, path, *flags, "--json", "--threads", THREADS, "--seed", seed]

    def call(seed: int) -> object:
        return compute(iondrift.read(path), seed=seed, threads=THREADS, **settings)

    def one_run() -> list[float]:
        """Ours is timed before and after theirs, as the machine's speed drifts."""
        runs = in_turn(arguments, 5)
        with tempfile.TemporaryDirectory() as folder:
            theirs = getattr(peer_programs, peer)(executable.resolve(), Path(folder))
        wholes = [median_seconds(before + after) for before, after in zip(runs, in_turn(arguments, 5), strict=True)]
        print(f"  {peer}: {theirs.ccs_A2:.1f} Å² ± {theirs.relative_error:.2%} in {theirs.seconds:.0f} s", flush=True)
        print(f"  {theirs.seconds_to_target / wholes[0]:.0f} times our {wholes[0]:.2f} s", flush=True)
        return [theirs.seconds_to_target, theirs.seconds_to_target / wholes[0], in_process(call), *wholes]

    ours = in_turn(arguments, 2)[0][-1]  # the first fills the cache
    print(f"{case}: {json.loads(ours.output)['results'][0]['ccs_A2']:.1f} Å² in {ours.seconds:.2f} s", flush=True)
    if not executable:
        return []
    return [case, PEER_NAMES[peer], *map(figure, np.median([one_run() for _ in range(RUNS)], axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for peer, *_ in CASES.values():
        parser.add_argument(f"--{peer.replace('_', '-')}", type=Path, metavar="PATH")
    parser.add_argument("--only", default="", help="run the cases whose name contains this")
    given = vars(parser.parse_args())
    print(hardware())
    start_up()
    rows = [measure(case, given[peer]) for case, (peer, *_) in CASES.items() if given["only"] in case]
    if len(rows) == len(CASES) and all(rows):  # the manual's table is from one run of them all
        headings = ["Work", "Peer", "Its time (s)", "Times faster", "In process (s)", "Whole (s)", *EARLIER_HEADING]
        write_table("performance.md", "peers.py", headings, rows, "code", timed=True)


if __name__ == "__main__":
    main()
