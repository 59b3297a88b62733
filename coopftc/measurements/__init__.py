"""From a measured log to a motor model, and faults found in one. docs/reference/fit.md explains the methods.

reading ─▶ checks ─▶ guess ─▶ estimation ─▶ findings ─▶ agent        fitting.py
reading ─▶ alignment ─▶ supervision                                  diagnosis.py
"""
