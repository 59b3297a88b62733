"""The types that keys take. A parser raises ValueError with the cause and the remedy."""
