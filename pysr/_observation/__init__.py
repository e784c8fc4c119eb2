"""Models of how a subject came to be seen as they were."""
