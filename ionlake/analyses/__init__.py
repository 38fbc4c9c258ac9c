"""Python that answers at query time, from the views of a lake."""
