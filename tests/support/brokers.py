"""Real brokers on 127.0.0.1 and a free port."""
