"""Columns of numbers from files, as loggers, serial monitors, spreadsheets and MATLAB save them."""
