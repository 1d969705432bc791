"""DAPSO, MEMSO and VNS, of Khouadjia et al."""
