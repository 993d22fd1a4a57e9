"""Tables as loggers and people write them."""
