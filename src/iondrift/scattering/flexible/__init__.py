"""Collisions of a rotating gas with an ion that vibrates and rotates."""
