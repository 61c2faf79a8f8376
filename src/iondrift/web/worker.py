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
from iondrift.core.errors import LOG, InputError, IondriftWarning
from iondrift.web.calls import Call


def _tell(kind: str, text: str) -> None:
    print(f"{kind}: {' '.join(text.split())}", file=sys.stderr, flush=True)


def _progress(done: float) -> None:
    _tell("Progress", f"{done:.3f}")


def answer(call: Call, output: Path) -> None:
    keywords = call.keywords()
    if call.function == "drift":
        iondrift.export(iondrift.drift(call.file, **keywords), output)
        return
    ions = iondrift.ions(*filter(None, [call.file]), **call.ion_keywords())
    if call.function == "ions":
        iondrift.write(ions.one(progress=_progress), output)
    else:
        iondrift.export(getattr(iondrift, call.function)(ions, progress=_progress, **keywords), output)


def main() -> None:
    request = json.load(sys.stdin)
    logging.basicConfig(format="Note: %(message)s")
    LOG.setLevel(logging.INFO)
    warnings.simplefilter("ignore", IondriftWarning)  # the report carries them
    try:
        answer(Call(*request["call"]), Path(request["output"]))
    except InputError as error:
        _tell("Error", str(error))


if __name__ == "__main__":
    main()
