"""One typed request for each command.

A request's fields are the command's options, the keywords of its Python method and the keys of its
entry in a plan. Nothing here imports a heavy library, so that `fishdb --help` stays quick.
"""
