"""The page's worker process: one call of a public function. See web/workspace.py for the other side.

The request comes on standard input. The report goes to the file that it names, and lines like "Progress: 0.5",
"Note: ..." and "Error: ..." to standard error.
"""

import json
import logging
import sys
import warnings
from pathlib import Path

import iondrift
from iondrift.api.identify import answered
from iondrift.core.errors import LOG, InputError, IondriftWarning
from iondrift.io.tables.accounts import accounted, close_accounts
from iondrift.web.calls import Call


def _send(kind: str, text: str) -> None:
    print(f"{kind}: {' '.join(text.split())}", file=sys.stderr, flush=True)


def _progress(done: float) -> None:
    _send("Progress", f"{done:.3f}")


def _calibrated(call: Call) -> object:
    assert call.file
    keywords = call.keywords()
    charge = keywords.pop("charge", None)
    calibration = iondrift.calibrate(call.file, charge=None if call.second_file else charge, **keywords)
    return calibration.apply(call.second_file or call.file, charge=charge)


def _of_ions(call: Call) -> object:
    files, chosen = [Path(call.file)] if call.file else [], call.ion_keywords()
    if call.function == "predict":
        molecules = [*files, chosen.pop("smiles")] if "smiles" in chosen else files
        return iondrift.predict(molecules, progress=_progress, **chosen)
    return getattr(iondrift, call.function)(iondrift.ions(*files, **chosen), progress=_progress, **call.keywords())


@accounted
def answer(call: Call, output: Path) -> None:
    """Make the call, and write its result to `output`."""
    results: object
    match call.function:
        case "ions":
            iondrift.write(iondrift.ions(**call.ion_keywords()).one(progress=_progress), output)
            return
        case "drift":
            results = iondrift.drift(call.file, **call.keywords())
        case "calibrate":
            results = _calibrated(call)
        case "match":
            assert call.file and call.second_file
            results = iondrift.match(call.file, Path(call.second_file), progress=_progress, **call.keywords())
        case _:
            results = answered(_of_ions(call), **call.questions())
    close_accounts()
    iondrift.export(results, output)


def main() -> None:
    request = json.load(sys.stdin)
    logging.basicConfig(format="Note: %(message)s")
    LOG.setLevel(logging.INFO)
    warnings.simplefilter("ignore", IondriftWarning)  # the report carries them
    try:
        answer(Call(*request["call"]), Path(request["output"]))
    except InputError as error:
        _send("Error", str(error))


if __name__ == "__main__":
    main()
