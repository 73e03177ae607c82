"""How work is run: on threads or a cluster, with Ctrl-C answered and warnings kept apart."""
