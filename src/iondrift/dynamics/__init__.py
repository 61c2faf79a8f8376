"""An ion that turns: its drift through the gas, and the shifts between isotopomers."""
