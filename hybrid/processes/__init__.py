"""A call in a process of its own, which may crash, hang or be called off at no cost to its caller.

`multiprocessing` will not do: it runs the user's script again, and lets Ctrl-C and a solver's output pass both ways.
"""
