"""The user's code behind a protocol: finding it, loading it, and saying what it consists of.

A protocol that is named by its file is loaded from what the files hold now. One that is given as a
class is what the user's program holds in memory, whatever has become of its files. From there on
both are treated alike: one `Survey` of the loaded object gives its fingerprint and what a worker
needs, so that the code that is judged, the code that is fingerprinted and the code that is sent
are the same.

    places     tells the user's modules from libraries, and follows imports without running them
    loading    runs a protocol's file and its helpers, apart from all other modules
    importlib_standin   is what those files get for `importlib`
    reads      records the other files that they open
    current    keeps one such load for each file, for as long as no file of it changes
    syntax     finds the text of a function that is in memory
    survey     walks from a protocol to every function, class and value that it uses
    caches     tells the containers that a run fills from those that are constants
"""
