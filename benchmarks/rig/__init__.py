"""Real brokers, monitors and devices as processes, for the benchmarks and tests that harm them."""
