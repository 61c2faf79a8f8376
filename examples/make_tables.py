"""Make the example tables. They are simulated, with 0.1% noise, and are not measurements."""

from pathlib import Path

import numpy as np
import pandas as pd

import iondrift

HERE, RANDOM = Path(__file__).parent, np.random.default_rng(0)
LENGTH_CM, PRESSURE_TORR, TEMPERATURE_K, LOSCHMIDT_PER_CM3 = 30, 4, 298, 2.6868e19


def noisy(values: np.ndarray) -> np.ndarray:
    return (values * RANDOM.normal(1, 0.001, len(values))).round(4)


def drift_times(name: str) -> pd.DataFrame:
    ion, voltage_V = iondrift.read(HERE / f"{name}.xyz"), np.arange(400, 4001, 400).repeat(2)
    density = PRESSURE_TORR / 760 * 273.15 / TEMPERATURE_K
    k0 = iondrift.mobility(ion, field_Td=1e17 * voltage_V / LENGTH_CM / (density * LOSCHMIDT_PER_CM3)).k0_cm2_per_Vs
    columns = {"name": name, "m/z": round(ion.mass_Da, 2), "charge": 1, "voltage (V)": voltage_V}
    columns["drift time (ms)"] = noisy(1000 * LENGTH_CM**2 * density / (k0 * voltage_V))
    return pd.DataFrame(
        columns | {"length (cm)": LENGTH_CM, "pressure (Torr)": PRESSURE_TORR, "temperature (K)": TEMPERATURE_K}
    )


def single_field(names: list[str], mz: list[float], ccs_A2: list[float]) -> pd.DataFrame:
    time_ms = 0.13 * np.array(ccs_A2) * np.sqrt(np.divide(mz, np.add(mz, 28.0134))) + 0.4
    return pd.DataFrame({"name": names, "m/z": mz, "charge": 1, "drift time (ms)": noisy(time_ms)})


pd.concat(map(drift_times, ["tetramethylammonium", "choline"])).to_csv(HERE / "drift-times.csv", index=False)
# The CCS of the Agilent tune mix are from Stow et al., Anal. Chem. 2017, 89, 9048.
tune_mix = [118.086, 322.048, 622.029, 922.010, 1221.991], [121.30, 153.73, 202.96, 243.64, 282.20]
single_field([f"tune {mz:.0f}" for mz in tune_mix[0]], *tune_mix).to_csv(HERE / "calibrants.csv", index=False)
single_field(["A", "B"], [195.088, 609.281], [140.0, 250.0]).to_csv(HERE / "unknowns.csv", index=False)
features = {"feature": ["F1", "F2"], "RT (min)": [1.2, 6.4], "m/z": [195.0877, 530.788]}
features |= {"adduct": ["[M+H]+", "[M+2H]2+"], "1/K0": [0.653, 0.829]}
pd.DataFrame(features).to_csv(HERE / "tims-features.csv", index=False)
