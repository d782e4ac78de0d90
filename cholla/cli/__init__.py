"""The command line.

`main` registers the commands, and each has a module of its own. A command turns its flags into the
objects that the Python API uses, does the work, and passes the result to `terminal.conclude`, which
prints a report or JSON and sets the exit status. `terminal.reporting_errors` turns bad input and
Ctrl-C into a message without a traceback.

The docstring of a command's function is its help text. Each command imports what it needs only when
it runs, to keep start-up quick.
"""
