"""Larriba-Andaluz & Prell (2020), Figure 1b: the two-temperature theory against the exact Lorentz model."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import constants, integrate

import iondrift

ION_DA, GAS_DA, RADIUS_A, KT_J = 0.004, 4.002602, 2.5, constants.k * 298
FIELDS_TD = np.geomspace(0.01, 30, 30)


def exact_m_per_s(field_Td):
    """The drift velocity of a very light hard sphere, from Davydov's distribution of its energy x·kT."""
    energy_per_path = constants.e * field_Td * 1e-21 / (np.pi * (RADIUS_A * 1e-10) ** 2) / KT_J
    heating = GAS_DA / ION_DA * energy_per_path**2 / 6
    x = np.linspace(0, 30 + 8 * heating**0.5, 20_000)
    density = np.exp(heating * np.log1p(x / heating) - x)
    speed = np.sqrt(2 * KT_J / (ION_DA * constants.atomic_mass))
    return speed * energy_per_path * integrate.simpson(density, x=x) / integrate.simpson(density * x**0.5, x=x) / 3


sphere = iondrift.Sphere(radius_A=RADIUS_A, mass_Da=ION_DA)
curves = iondrift.mobility(sphere, gas="He", field_Td=FIELDS_TD, theory="two-temperature", order=[1, 2, 3, 4])
exact = np.array([exact_m_per_s(field) for field in FIELDS_TD])
errors = {curve.order: 100 * (curve.drift_velocity_m_per_s / exact - 1) for curve in curves}

for order, error in errors.items():
    plt.semilogx(FIELDS_TD, error, label=f"Order {order}")
plt.axhline(0, color="black", linewidth=0.8)
plt.gca().set(xlabel="E/N (Td)", ylabel="Error of the drift velocity (%)")
plt.legend()
plt.savefig("review_lorentz.png")

paper = {1: "about 12", 2: "under 10", 3: "under 10", 4: "under 10"}
table = pd.DataFrame(
    [[order, paper[order], f"{np.abs(error).max():.1f}", f"{abs(error[-1]):.1f}"] for order, error in errors.items()],
    columns=["Order", "The paper's largest error (%)", "Ours (%)", "Ours at the highest field (%)"],
)
print(table.to_string(index=False))
