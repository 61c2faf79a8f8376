"""The typical offset of CCS values from one kind of instrument, relative to drift tubes."""

from dataclasses import replace
from typing import NamedTuple, Self

from iondrift.chemistry.species import Species
from iondrift.core.errors import InputError
from iondrift.descriptors.model import DescriptorModel
from iondrift.descriptors.prediction import Prediction
from iondrift.instruments.kinds import instrument_of


class InstrumentScale(NamedTuple):
    instrument: str
    offset_percent: float

    @classmethod
    def of(cls, given: str, model: DescriptorModel) -> Self:
        instrument = instrument_of(given).name
        offsets_percent = model.facts.get("instrument_offsets_percent", {})
        if instrument not in offsets_percent:
            raise InputError(
                f"This model has no scale for {instrument}: it is on that of its own table. Leave out `instrument=`."
            )
        return cls(instrument, offsets_percent[instrument])

    def applied(self, prediction: Prediction, species: Species) -> Prediction:
        """Shift a prediction to this instrument's scale."""
        shifted = prediction._scaled(1 + self.offset_percent / 100)
        return replace(shifted, instrument=self.instrument, instrument_offset_percent=self.offset_percent)
