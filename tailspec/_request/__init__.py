"""What the user asked for, as small frozen values that have been checked."""
