"""`RelayFoVCities-v0`, the training side of the benchmark of cities."""
