"""The files of networks and services: one module for each, with its evidence and its documents.

A format that pvlib parses whole is a ``Published``. One that is a table with conventions of its
own has a function ``describe``, which is given any table and returns None for those of others.
Where the table is hard to find, a function ``load`` does the same for the file's text. All are
listed in ``stations/formats.py``.
"""
