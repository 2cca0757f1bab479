"""The papers' comparisons, for a cohort of nights. The unit is the patient, never the epoch."""
