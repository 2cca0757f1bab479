"""Stored nights: a folder each, with a SQLite journal and the raw ECG."""

from monitor.journal.folders import default_data_dir
from monitor.journal.reading import list_nights, load_night, remove_night

__all__ = ["default_data_dir", "list_nights", "load_night", "remove_night"]
