"""The experiments of Fabris and Zelazo (2022), flown in the simulator and checked."""
