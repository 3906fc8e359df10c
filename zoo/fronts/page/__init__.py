"""The local page of `zoo serve`: a front on `zoo.read` and `zoo.fit`, with no statistics."""
