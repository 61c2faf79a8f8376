"""Molecular dynamics of a rotating ion: its drift through the gas, and the mobility shifts between isotopomers."""
