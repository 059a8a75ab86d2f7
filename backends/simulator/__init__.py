"""The statevector simulator. `docs/simulator.md` describes how its parts fit."""
