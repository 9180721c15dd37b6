"""What kind of series each member is: worked out once, and read by every verb."""
