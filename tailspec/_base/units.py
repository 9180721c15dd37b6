"""The lengths of a day and a year, in seconds."""

DAY = 86_400.0
DAYS_PER_YEAR = 365.2425
YEAR = DAYS_PER_YEAR * DAY
MONTHS_PER_YEAR = 12
DAYS_PER_WEEK = 7
