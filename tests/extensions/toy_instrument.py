"""An instrument whose voltage is in proportion to 1/K0, as a differential mobility analyser's is."""

from iondrift.instruments.instrument import Instrument


class Analyser(Instrument):
    name, label = "analyser", "Mobility analyser"
    aliases = ("ma",)
    citation = "Knutson & Whitby, J. Aerosol Sci. 1975, 6, 443"
    parameters = ("A2_per_V",)
    reading_label = "Voltage (V)"
    reads_time = False

    def law(self, parameters, reading):
        return parameters[0] * reading
