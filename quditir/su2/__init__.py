"""SU(2) lattice gauge theory in the angular momentum basis. Level n holds spin n/2."""
