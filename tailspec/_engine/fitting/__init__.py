"""The one path that all verbs share: from a request to estimates and intervals."""
