"""The warnings for a structure that is not yet a gas-phase ion. The relaxation takes them away."""

IN_SOLUTION = (
    "A protein shrinks when it loses its water, so a crystal, cryo-EM, NMR or predicted structure reads high: "
    "by 5 to 40% in our tests. To compare with native MS, use `gas_phase=True`."
)
UNKNOWN_PHASE = "The file does not say where this protein is from. If it is a gas-phase ion, use it as it is."
NO_HYDROGENS = "Hydrogens seem to be missing, which makes the CCS and the mass too small. Add them."
PROTEIN_WITHOUT_HYDROGENS = "Hydrogens seem to be missing, so the mass is 7% too small. `gas_phase=True` adds them."
ALPHA_CARBONS_ONLY = "There are alpha carbons only, which makes the CCS and the mass far too small."

BEFORE_RELAXATION = (IN_SOLUTION, UNKNOWN_PHASE, NO_HYDROGENS, PROTEIN_WITHOUT_HYDROGENS)
