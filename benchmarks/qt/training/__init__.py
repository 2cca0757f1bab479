"""Makes the weights of the QT network."""
