"""The JSON messages, the same on MQTT, on stdout and in the journal."""
