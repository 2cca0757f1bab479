"""MQTT: where a broker is, a link that outlives it, and a broker of our own."""
