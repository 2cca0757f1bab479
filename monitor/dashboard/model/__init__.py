"""What a station knows. Messages and a clock go in; there is no I/O here.

Every `now` is a reading of the station's own monotonic clock, in seconds, so that nothing depends
on two machines agreeing about the time.
"""
