"""Many fleets and what-ifs, on local processes or a cluster."""
