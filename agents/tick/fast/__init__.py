"""The extra `fast`: the same ticks as machine code, to the same bits.

Each step that has a kernel is compiled from its formula, so no equation is written twice. Any other step still runs
in Python, between the compiled ones.
"""
