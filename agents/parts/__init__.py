"""The equations of a unit, one file for each kind of part.

    plant ─▶ sensors ─▶ observer ─▶ controller ─▶ drive ─▶ plant
                          │   │         ▲
                  alarm ◀─┘   ŷ ─▶ links ─▶ aggregator

A tick first works out every part's outputs from the state, in that order, and then every part's next state. All
signals and all state lie in one row of numbers a tick, and a part keeps nothing else. So its functions are pure,
and rollback, resume and replay need nothing of it. A mode, such as a rejected sensor, is state like any other.

A file in this folder is found by itself. It registers a subclass of one of the bases in base.py with `runs`.
"""
