"""Live signals over the Lab Streaming Layer."""
