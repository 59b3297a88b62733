"""Columns of numbers from text files, as loggers and spreadsheets save them."""
