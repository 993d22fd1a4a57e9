"""One module for each format of file.

Each has ``open_sink(layout, path)``, which creates the file and takes its blocks in any order.
Those that cannot hold every result also have ``size_in_bytes(result)``, which refuses the rest.
"""
