"""Runs from a basis word that keep wires apart for as long as no gate joins them."""
