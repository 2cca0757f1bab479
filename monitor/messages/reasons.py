"""Why a value is missing, in a nurse's words."""

_WORDS = {
    "no_data": "no data",
    "lead_off": "lead off",
    "noisy": "noisy signal",
    "too_few_beats": "too few beats",
    "collecting": "collecting",
    "atrial_fibrillation": "atrial fibrillation",
    "bigeminy": "bigeminy",
    "frequent_ectopy": "frequent ectopy",
    "ventricular_rhythm": "ventricular rhythm",
    "rate_too_high": "rate too high",
    "flat_t_wave": "flat T wave",
    "t_end_unclear": "T end unclear",
    "t_not_monophasic": "T wave not monophasic",
    "qrs_onset_unclear": "QRS onset unclear",
    "no_rr_variability": "fixed rate",
    "alternating_rr": "alternating RR",
    "breathing_at_half_rate": "breathing at half rate",
}


def in_words(reason: str) -> str:
    """A reason from a newer monitor is shown as it is named."""
    return _WORDS.get(reason, reason.replace("_", " "))
