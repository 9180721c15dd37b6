"""The public verbs. Each turns its arguments into a request, and names its result."""
