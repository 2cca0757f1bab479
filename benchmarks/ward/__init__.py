"""A ward of live LSL beds on one or more monitors, with Mosquitto and a real station."""
