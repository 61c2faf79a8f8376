"""Tables from one drift tube, made from the definition of K0."""

import numpy as np

TUBE = {"length_cm": 50.0, "pressure_Pa": 500.0, "temperature_K": 300.0}
FLAGS = ("--length", "50cm", "--pressure", "500Pa", "--temperature", 300)
VOLTAGES = (400, 500, 600)


def time_ms(k0, voltage_V, dead_ms=0.0):
    k = k0 * (101325 / 500) * (300 / 273.15)
    return round(1000 * 50**2 / (k * voltage_V) + dead_ms, 5)


def series(first, k0, rest=None, voltages=VOLTAGES):
    """One ion's lines. They begin with `first`, or after the first line with `rest`."""
    starts = [first] + [first if rest is None else rest] * (len(voltages) - 1)
    return "".join(
        f"{start},{voltage},{time_ms(k0, voltage)}\n" for start, voltage in zip(starts, voltages, strict=True)
    )


def table(headings, *lines):
    return f"{headings},voltage (V),drift time (ms)\n" + "".join(lines)


def counts(times_ms, k0, voltage_V, random, height=500, dead_ms=2.0):
    centre_ms = time_ms(k0, voltage_V, dead_ms)
    return random.poisson(3 + height * np.exp(-(((times_ms - centre_ms) / (0.012 * centre_ms)) ** 2) / 2))


def long_spectra(voltages=VOLTAGES, points=60):
    random = np.random.default_rng(0)
    lines = ["voltage (V),time (ms),intensity\n"]
    for voltage in voltages:
        times_ms = time_ms(1.4, voltage, 2.0) * np.linspace(0.85, 1.2, points)
        signal = counts(times_ms, 1.4, voltage, random)
        lines += [f"{voltage},{time:.4f},{count}\n" for time, count in zip(times_ms, signal, strict=True)]
    return "".join(lines)


def wide_spectra(columns, points=160):
    """`columns` has the K0 and the voltage for each heading."""
    random = np.random.default_rng(1)
    times_ms = np.linspace(12, 26, points).round(4)
    signals = [counts(times_ms, k0, voltage, random) for k0, voltage in columns.values()]
    rows = [["time (ms)", *columns], *zip(times_ms, *signals, strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)
